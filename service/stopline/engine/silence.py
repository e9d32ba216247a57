"""All that depends on the host's clock: who has been silent for how long. None of it reaches a verdict."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from stopline.contract.codes import SIGNALS
from stopline.contract.events import Event
from stopline.contract.status import Signal, Status
from stopline.engine.run import Run
from stopline.engine.signals import NAMES_SHOWN
from stopline.engine.source_events import stretch_name
from stopline.presentation.numbers import age, some_of

if TYPE_CHECKING:
    from stopline.engine.component import Component

_LOST_AFTER = 24 * 3600.0


class OpenStretch(NamedTuple):
    source: str
    name: str  # changes with each stretch
    last_heard: float | None  # changes with each of the source's events
    timeout: float  # the seconds of silence after which it is lost


def open_stretches(component: "Component") -> Iterator[OpenStretch]:
    if (run := component.run) is not None:
        for source in run.sources.open.values():
            timeout = source.timeout or run.rule.lost_after or _LOST_AFTER
            yield OpenStretch(source.name, stretch_name(component.number, source), source.last_heard, timeout)


def lost_event(component: "Component", stretch: OpenStretch) -> Event:
    """For the host to write into its own input. It does nothing if that stretch has ended by then."""
    return Event(
        campaign=component.campaign,
        component=component.name,
        type="lost",
        source=stretch.source,
        stretch=stretch.name,
        detail={"cause": f"silent for over {age(stretch.timeout)}"},
    )


def with_silence(status: Status, run: Run | None, now: float | None) -> Status:
    """A silent source also clears `guaranteed`, so that a gate that knows no such signal holds too."""
    if run is None or now is None or not run.sources.open:
        return status
    silent, awaited = run.sources.silent(now), status.sources.awaited
    names = [source.name for source in silent]
    first = run.sources.open[awaited[0]] if awaited else None
    since = min((source.since for source in (*silent[:1], first) if source and source.since is not None), default=None)
    update = {"awaited_since": since, "silent": names[:NAMES_SHOWN]}
    if not silent:
        return status.model_copy(update={"sources": status.sources.model_copy(update=update)})
    everyone = list(dict.fromkeys([*names, *run.sources.awaited()]))
    sources = status.sources.model_copy(
        update=update | {"awaited": everyone[:NAMES_SHOWN], "awaited_count": len(everyone)}
    )
    who = f"{some_of(names, NAMES_SHOWN)}, for {age(now - (silent[0].since or now))}"
    advice = f" Silent: {who}. `stopline sources` can give one up as --lost, or end it as --finished."
    signal = Signal(code="silent_source", message=SIGNALS["silent_source"] + advice)
    summary = f"Held: no report from {who}. {status.summary}" if status.decision == "accept" else status.summary
    return status.model_copy(
        update={"sources": sources, "guaranteed": False, "summary": summary, "signals": [signal, *status.signals]}
    )
