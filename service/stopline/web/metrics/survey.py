"""One look at a worker's components: each counts towards its gate, and those within the limit are read in full."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from heapq import nlargest
from itertools import chain, islice

from stopline.engine.component import Component
from stopline.engine.gauges import condition
from stopline.hosts import engine_faults
from stopline.web.metrics.components import closed_samples, labels_of, open_samples
from stopline.web.metrics.gates import GateShares, gate_reason, gate_reason_of
from stopline.web.metrics.text import Sample

log = logging.getLogger("stopline.metrics")

CLOSED_DAYS = 7  # for which a closed run's verdict is exported

Subjects = Iterator[tuple[str, list[Sample]]]


class Survey:
    """Each component is read at one instant, and may have closed or begun a new run by the next."""

    def __init__(self, max_components: int, now: float) -> None:
        self._limit, self._now = max_components, now
        self.gates = GateShares(max_components)
        self.unreadable: set[str] = set()
        self._by_urgency: dict[int, list[Component]] = {}
        self._closed: list[tuple[tuple[bool, float], Component]] = []

    def count_and_read(self, components: Iterable[Component]) -> Subjects:
        """For when all the open ones fit."""
        for component in components:
            if component.run is None:
                self._count_closed(component)
                continue
            try:
                now = component.gauges(self._now)
                samples = open_samples(component, now)
            except Exception as error:
                self._count_unreadable(component, error)
            else:
                self._count(component, gate_reason(now.decision, now.reason != "watching", now.guaranteed, now.signals))
                yield labels_of(component), samples

    def count_and_rank(self, components: Iterable[Component]) -> None:
        for component in components:
            if component.run is None:
                self._count_closed(component)
                continue
            try:
                now = condition(component.run, self._now)
            except Exception as error:
                self._count_unreadable(component, error)
            else:
                in_gate = now.reason != "watching"
                self._count(component, gate_reason(now.decision, in_gate, not now.lacks_guarantee, now.signals))
                self._by_urgency.setdefault(now.rank(), []).append(component)

    def chosen(self) -> Iterator[Component]:
        """Those still to be read. Equals stay in the host's order, so the choice changes little between scrapes."""
        ranked = chain.from_iterable(self._by_urgency[each] for each in sorted(self._by_urgency))
        closed = nlargest(self._limit, self._closed, key=lambda each: each[0])
        return chain(islice(ranked, self._limit), (component for _, component in closed))

    def read(self, components: Iterable[Component]) -> Subjects:
        for component in components:
            try:
                if component.final is not None:
                    yield labels_of(component), closed_samples(component, component.final)
                else:
                    yield labels_of(component), open_samples(component, component.gauges(self._now))
            except Exception as error:
                self._note_fault(component, error)

    def _count(self, component: Component, reason: str) -> None:
        if component in engine_faults.unreadable:  # the gate is given a stand-in that holds it
            self.unreadable.add(component.key)
            reason = "rejected" if reason == "rejected" else "undecided"
        self.gates.add(component.campaign, reason, component.last_heard)

    def _count_closed(self, component: Component) -> None:
        if (final := component.final) is None:
            return
        heard = component.last_heard
        self.gates.add(component.campaign, gate_reason_of(final), heard)
        if heard is not None and self._now - heard < CLOSED_DAYS * 86400:
            self._closed.append(((final.decision == "reject", heard), component))

    def _count_unreadable(self, component: Component, error: Exception) -> None:
        self._note_fault(component, error)
        reason = "undecided"
        with suppress(Exception):
            reason = gate_reason_of(component.status(self._now))
        self._count(component, reason)

    def _note_fault(self, component: Component, error: Exception) -> None:
        self.unreadable.add(component.key)
        _log_once(component.key, type(error).__name__)


@lru_cache(maxsize=1024)
def _log_once(key: str, _kind_of_error: str) -> None:
    log.exception("The metrics of %r cannot be worked out, and are left out", key)
