"""An event once it is placed: what it tells a run."""

from stopline.contract.plain_events import AnyEvent
from stopline.engine.steps import Labels

LONGEST_LINK = 2_000


class Observation:
    """Testing reached `position`: with one failure there if `exact`, else with `failures` since the last position."""

    __slots__ = ("event", "exact", "failures", "position")

    def __init__(self, event: AnyEvent, position: float | None, failures: int, exact: bool) -> None:
        self.event = event
        self.position = position  # in the run's exposure; None if the event has none
        self.failures = failures  # those that are new, which for a table's row may not be all
        self.exact = exact


def labels_of(event: AnyEvent, build: str | None, round: int = 0, stretch: int = 0) -> Labels:
    """`build` is the one under test, for an event that names none."""
    signature, link = event.signature, detail.get("link") if (detail := event.detail) else None
    signatures = (signature,) if isinstance(signature, str) else tuple(dict.fromkeys(signature or ()))
    link = link if isinstance(link, str) and len(link) <= LONGEST_LINK else None
    build = event.build or build
    return Labels(event.source, build, signatures, event.severity, event.incident, link, event.arm, round, stretch)
