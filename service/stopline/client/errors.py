"""How a call to the service fails."""


class NoAnswer(ConnectionError):
    """The service or the broker could not be reached, or did not answer in time. Trying again may help."""


class NotDelivered(NoAnswer):
    """Publishing stopped part of the way.

    The first `delivered` events are durable. Some of the rest may be too, so only events with an id are safe to resend.
    """

    def __init__(self, message: str, delivered: int = 0) -> None:
        super().__init__(message)
        self.delivered = delivered


class RequestRefused(ValueError):
    """The service or the broker said no, and will say so again: a wrong token, say."""
