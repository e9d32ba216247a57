"""One run of a test command: its process, its reports, its outcome, and how `stopline exec` tells the service."""
