"""What the commands that send events share."""
