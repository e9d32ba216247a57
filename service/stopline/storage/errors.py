"""Why stored data cannot be read, by whose fault it is."""


class NewerFormat(Exception):
    """The operator's: the state was saved by a later release."""


class DamagedState(Exception):
    """The store's: the bytes are not a state that we saved."""
