"""Giving up sources that have been silent too long, by writing `lost` into the host's own input.

The event goes through the log like any other, so a replay agrees, and it does nothing if its stretch has ended by then.
Silence is counted only while the host is up and has caught up, or one outage would lose every rig. No clock is read:
each pause that ends with the host caught up counts, however long a freeze made it. The count is not saved, so it
begins again at a restart. That can only put a loss off, and meanwhile the silent source holds the gate.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from time import perf_counter

from stopline.contract.events import Event
from stopline.engine.component import Component
from stopline.engine.fault_log import log_fault
from stopline.engine.silence import OpenStretch, lost_event, open_stretches
from stopline.hosts.host import Unavailable
from stopline.presentation.numbers import some_of

log = logging.getLogger("stopline.events")

PAUSE_SECONDS = 1.0

_LOOKING_SHARE = 0.01  # of the host's time, at most: a long look lengthens the next pause
_SLICE_SECONDS = 0.005
_EVENTS_AT_ONCE = 1_000


class SilenceTimer:
    """`caught_up` says whether all input acknowledged before the call is applied, and more could have come in."""

    def __init__(
        self,
        components: Callable[[], Iterable[Component]],
        caught_up: Callable[[], Awaitable[bool]],
        publish: Callable[[Sequence[Event]], Awaitable[None]],
    ) -> None:
        self._components, self._caught_up, self._publish = components, caught_up, publish
        self._silences: dict[str, dict[OpenStretch, float]] = {}  # by component. Any event makes a stretch a new key
        self._looking_seconds = 0.0

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            pause = max(PAUSE_SECONDS, self._looking_seconds / _LOOKING_SHARE)
            await asyncio.sleep(pause)
            await self.count(pause)

    async def count(self, seconds: float) -> None:
        with suppress(Unavailable):
            if not self._silences or await self._caught_up():
                lost = await self._look(seconds)
                for start in range(0, len(lost), _EVENTS_AT_ONCE):
                    await self._publish(events := lost[start : start + _EVENTS_AT_ONCE])
                    _log_losses(events)

    async def _look(self, seconds: float) -> list[Event]:
        before, self._silences, self._looking_seconds = self._silences, {}, 0.0
        lost: list[Event] = []
        began = perf_counter()
        for component in list(self._components()):
            try:
                lost += self._overdue(component, before.get(component.key, {}), seconds)
            except Exception as error:
                log_fault(f"The sources of {component.key!r} cannot be timed", error)
            if (spent := perf_counter() - began) > _SLICE_SECONDS:
                self._looking_seconds += spent
                await asyncio.sleep(0)
                began = perf_counter()
        return lost

    def _overdue(self, component: Component, before: dict[OpenStretch, float], seconds: float) -> list[Event]:
        """One that is overdue is forgotten, so if its event is not written, it gets its whole timeout again."""
        lost = []
        for stretch in open_stretches(component):
            silence = before[stretch] + seconds if stretch in before else 0.0
            if silence >= stretch.timeout:
                lost.append(lost_event(component, stretch))
            else:
                self._silences.setdefault(component.key, {})[stretch] = silence
        return lost


def _log_losses(events: Iterable[Event]) -> None:
    sources = defaultdict(list)
    for event in events:
        sources[event.key].append(repr(event.source))
    for key, names in sources.items():
        log.warning("Silent for too long in %r, so given up as lost: %s", key, some_of(names, 5))
