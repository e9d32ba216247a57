"""What goes wrong between Stopline and a broker."""


class BrokerError(Exception):
    """The broker cannot be reached, or will not do what was asked. The message says which, and holds no secret."""
