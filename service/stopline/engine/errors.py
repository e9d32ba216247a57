"""What the engine raises, by whose fault it is."""


class Refused(Exception):
    """The sender's: the event is well formed but cannot be used here. The message is the cause."""


class NewerFormat(Exception):
    """The operator's: the state was saved by a later release."""


class DamagedState(Exception):
    """The store's: the bytes are not a state that we saved."""
