"""What all formats of table share: from a grid of cells to events."""
