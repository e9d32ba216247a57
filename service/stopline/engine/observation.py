"""An event once it is placed: what it tells a run."""

import msgspec

from stopline.contract.plain_events import AnyEvent


class Observation(msgspec.Struct, gc=False):
    """Testing reached `position`: with one failure there if `exact`, else with `failures` since the last position."""

    event: AnyEvent
    position: float | None  # in the run's exposure; None if the event has none
    failures: int  # those that are new, which for a table's row may not be all
    exact: bool
