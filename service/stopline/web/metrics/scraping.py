"""One scrape, done in slices so that events keep flowing through it."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from io import BytesIO
from itertools import chain, islice
from time import perf_counter
from typing import TypeVar

from prometheus_client import generate_latest

from stopline.engine.component import Component
from stopline.engine.gauges import condition
from stopline.hosts.host import Host
from stopline.web.metrics.components import ComponentText
from stopline.web.metrics.worker import WorkerCollector

T = TypeVar("T")

_SLICE = 32
_SHORTEST_TURN, _LONGEST_TURN = 0.002, 0.015  # seconds


async def scrape(host: Host, max_components: int) -> bytes:
    """The Prometheus text format. Past `max_components`, those in trouble are the ones kept."""
    components = list(host.owned())
    live = len(components)
    worker = generate_latest(WorkerCollector(host.activity, host.ready, live, max(0, live - max_components)))
    if live > max_components:
        components = await _most_urgent(components, max_components)
    text = ComponentText()
    async for some in _slices(components):
        text.add(some)
    body = BytesIO()
    async for blocks in _slices(chain([worker], text.blocks())):
        body.writelines(blocks)
    return body.getvalue()


async def _most_urgent(components: list[Component], count: int) -> list[Component]:
    """Equals stay in the host's order, so that the choice changes little from one scrape to the next."""
    by_urgency: dict[int, list[Component]] = {}
    async for some in _slices(components):
        for component in some:
            if component.run is not None:
                by_urgency.setdefault(condition(component.run).rank(), []).append(component)
    return list(islice(chain.from_iterable(by_urgency[each] for each in sorted(by_urgency)), count))


async def _slices(items: Iterable[T]) -> AsyncIterator[list[T]]:
    """Gives way to the event loop between slices.

    A turn lasts as long as the loop's other work last did, so an idle worker answers events at once and a busy one
    still finishes its scrape.
    """
    rest, turn_ends = iter(items), perf_counter() + _SHORTEST_TURN
    while some := list(islice(rest, _SLICE)):
        yield some
        if (left := perf_counter()) >= turn_ends:
            await asyncio.sleep(0)
            back = perf_counter()
            turn_ends = back + min(max(back - left, _SHORTEST_TURN), _LONGEST_TURN)
