"""The dashboard's row about the workers."""

from typing import Any

from stopline.web.metrics import catalogue as m
from tools.monitoring.panels import DASHED, Series, colour, graph


def service_panels() -> list[Any]:
    def rate(series: object) -> str:
        return f"rate({series}[$__rate_interval])"

    batches = f"sum by (le) ({rate(f'{m.PROCESSING}_bucket')})"
    return [
        graph(
            "Events and verdicts a second",
            "Across all workers and campaigns.",
            Series("{{outcome}}", f"sum by (outcome) ({rate(m.EVENTS)})"),
            Series("verdicts", f"sum({rate(m.PUBLISHED)})"),
            span=8,
        ),
        graph(
            "Lag",
            "Records that wait to be counted.",
            Series("partition {{partition}}", f"max by (partition) ({m.LAG})"),
            Series("since {{partition}}'s checkpoint", f"max by (partition) ({m.GROUP_LAG})", DASHED),
            span=8,
        ),
        graph(
            "Time to process a batch",
            "From taking a batch of records to having its verdicts.",
            Series("median", f"histogram_quantile(0.5, {batches})"),
            Series("99th percentile", f"histogram_quantile(0.99, {batches})"),
            unit="s",
            span=8,
        ),
        graph(
            "Dead letters and faults",
            "Since each worker started.",
            Series("naming a component", f'sum({m.DEAD_LETTERS}{{attributed="true"}})'),
            Series("naming none", f'sum({m.DEAD_LETTERS}{{attributed="false"}})'),
            Series("faults in Stopline", f"sum({m.ENGINE_FAULTS})", colour("red")),
            span=8,
        ),
        graph(
            "Workers",
            "A ready worker has recovered its state and is consuming.",
            Series("ready", f"sum({m.READY})"),
            Series("partitions with no owner", f"sum(1 - max by (partition) ({m.OWNED}))", colour("red")),
            Series("writes being retried", f"sum({m.RETRYING})", colour("orange")),
            span=8,
        ),
        graph(
            "Open components",
            "By worker. Those past --max-metric-components count in their gates, but in no other panel.",
            Series("{{instance}}", str(m.LIVE_COMPONENTS)),
            Series("left out of the metrics", f"sum({m.OMITTED_COMPONENTS})", colour("orange") | DASHED),
            span=8,
        ),
    ]
