"""What all formats of test report share: cases, runs and their events."""
