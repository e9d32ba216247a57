"""A worker's own metrics."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import PROCESS_COLLECTOR, Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from stopline.hosts.activity import PROCESSING_BUCKETS, Activity
from stopline.web.metrics import catalogue

_STARTED = time.time()


@dataclass
class WorkerCollector(Collector):
    activity: Activity
    ready: bool
    owned: Mapping[int, bool]  # every partition of the input
    live: int
    omitted: int
    omitted_campaigns: int
    unreadable: int

    def collect(self) -> Iterator[Metric]:
        activity = self.activity
        yield _family(catalogue.READY, self.ready)
        yield _family(catalogue.START_TIME, _STARTED)
        outcomes = {
            "counted": activity.counted,
            "repeated": activity.repeated,
            "refused": activity.refused,
            "forwarded": activity.forwarded,
        }
        yield _family(catalogue.EVENTS, outcomes)
        unattributed = activity.unattributed
        yield _family(catalogue.DEAD_LETTERS, {"true": activity.refused - unattributed, "false": unattributed})
        yield _family(catalogue.PUBLISHED, activity.verdicts)
        yield _family(catalogue.LAG, activity.lag)
        yield _family(catalogue.GROUP_LAG, activity.group_lag)
        yield _family(catalogue.OWNED, self.owned)
        yield _family(catalogue.RETRYING, activity.retrying_writes)
        yield _family(catalogue.ENGINE_FAULTS, activity.engine_faults)
        yield _family(catalogue.UNREADABLE, self.unreadable)
        bounds = [*map(str, PROCESSING_BUCKETS), "+Inf"]
        yield HistogramMetricFamily(
            catalogue.PROCESSING.name,
            catalogue.PROCESSING.help,
            buckets=list(zip(bounds, accumulate(activity.processing_counts), strict=True)),
            sum_value=activity.processing_seconds,
        )
        yield _family(catalogue.LIVE_COMPONENTS, self.live)
        yield _family(catalogue.OMITTED_COMPONENTS, self.omitted)
        yield _family(catalogue.OMITTED_CAMPAIGNS, self.omitted_campaigns)
        yield from PROCESS_COLLECTOR.collect()


def _family(metric: catalogue.Metric, values: float | Mapping[str, float] | Mapping[int, float]) -> Metric:
    """One value, or one for each value of the metric's only label."""
    kind = CounterMetricFamily if metric.kind == "counter" else GaugeMetricFamily
    family = kind(metric.name, metric.help, labels=metric.labels)
    if isinstance(values, Mapping):
        for label, value in values.items():
            family.add_metric([str(label)], value)
    else:
        family.add_metric([], values)
    return family
