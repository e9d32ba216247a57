"""What the engine raises."""


class Refused(Exception):
    """The sender's fault: the event is well formed but cannot be used here. The message is the cause."""
