"""The parts of `stopline run`: running a command again and again, and counting its outcomes."""
