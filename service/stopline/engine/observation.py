"""An event once it is placed: what it tells a run."""

import msgspec

from stopline.contract.plain_events import AnyEvent
from stopline.engine.steps import Labels

LONGEST_LINK = 2_000


class Observation(msgspec.Struct, gc=False):
    """Testing reached `position`: with one failure there if `exact`, else with `failures` since the last position."""

    event: AnyEvent
    position: float | None  # in the run's exposure; None if the event has none
    failures: int  # those that are new, which for a table's row may not be all
    exact: bool


def labels_of(event: AnyEvent, build: str | None) -> Labels:
    """`build` is the one under test, for an event that names none."""
    signature, link = event.signature, event.detail and event.detail.get("link")
    signatures = (signature,) if isinstance(signature, str) else tuple(dict.fromkeys(signature or ()))
    link = link if isinstance(link, str) and len(link) <= LONGEST_LINK else None
    return Labels(event.source, event.build or build, signatures, event.severity, event.incident, link, event.arm)
