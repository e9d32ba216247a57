"""One scrape, done in slices so that events keep flowing through it."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from io import BytesIO
from itertools import chain, islice
from time import perf_counter, thread_time, time
from typing import TypeVar

from prometheus_client import generate_latest

from stopline.engine.component import Component
from stopline.engine.run import Run
from stopline.hosts.host import Host
from stopline.web.metrics.catalogue import CAMPAIGN_METRICS, COMPONENT_METRICS
from stopline.web.metrics.shown_rates import out_of_date, work_out
from stopline.web.metrics.survey import Survey
from stopline.web.metrics.text import MetricText
from stopline.web.metrics.worker import WorkerCollector

T = TypeVar("T")

_SLICE = 32
_SHORTEST_TURN, _LONGEST_TURN = 0.002, 0.015  # seconds
_SHOWN_RATES_SECONDS = 0.1


async def scrape(host: Host, max_components: int) -> bytes:
    """The Prometheus text format. Past `max_components`, those in trouble are the ones kept."""
    holdings, ready = host.holdings(), host.ready
    components = [component for held in holdings.values() for component in held or ()]
    live = sum(component.final is None for component in components)
    survey, text = Survey(max_components, time()), MetricText(CAMPAIGN_METRICS + COMPONENT_METRICS)
    await _renew_shown_rates(components)
    async for some in _slices(components):
        if live <= max_components:
            text.add(survey.count_and_read(some))
        else:
            survey.count_and_rank(some)
    async for some in _slices(survey.chosen()):
        text.add(survey.read(some))
    campaigns, omitted_campaigns = survey.gates.latest()
    async for names in _slices(campaigns):
        text.add(map(survey.gates.samples, names))
    owned = {partition: held is not None for partition, held in holdings.items()}
    omitted = max(0, live - max_components)
    worker = WorkerCollector(host.activity, ready, owned, live, omitted, omitted_campaigns, len(survey.unreadable))
    body = BytesIO()
    async for blocks in _slices(chain([generate_latest(worker)], text.blocks())):
        body.writelines(blocks)
    return body.getvalue()


async def _renew_shown_rates(components: list[Component]) -> None:
    """The oldest first, for as long as one scrape may spend on them."""
    waiting: list[tuple[float, Run]] = []
    async for some in _slices(components):
        with suppress(Exception):  # the survey tells of a component that cannot be read
            waiting += out_of_date(some)
    waiting.sort(key=lambda each: each[0])
    enough = thread_time() + _SHOWN_RATES_SECONDS
    async for ((_, run),) in _slices(waiting, size=1):
        with suppress(Exception):
            work_out(run)
        if thread_time() > enough:
            break


async def _slices(items: Iterable[T], size: int = _SLICE) -> AsyncIterator[list[T]]:
    """Gives way to the event loop between slices.

    A turn lasts as long as the loop's other work last did, so an idle worker answers events at once and a busy one
    still finishes its scrape.
    """
    rest, turn_ends = iter(items), perf_counter() + _SHORTEST_TURN
    while some := list(islice(rest, size)):
        yield some
        if (left := perf_counter()) >= turn_ends:
            await asyncio.sleep(0)
            back = perf_counter()
            turn_ends = back + min(max(back - left, _SHORTEST_TURN), _LONGEST_TURN)
