"""Many series, written straight to the text format.

prometheus-client is many times slower and cannot be paused. tests/metrics holds this file to a twin that uses it.
"""

from collections.abc import Iterable, Iterator
from math import isfinite

from stopline.web.metrics.catalogue import Metric

Sample = tuple[Metric, str, float | None]  # the text is its further labels, each after a comma


class MetricText:
    """The format wants each metric's lines together, so they are gathered by metric until the end."""

    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = list(metrics)
        self._blocks: dict[str, list[bytes]] = {metric.name: [] for metric in self._metrics}

    def add(self, subjects: Iterable[tuple[str, list[Sample]]]) -> None:
        """Each subject is the labels that its samples share, and those samples. One with no value is left out."""
        lines: dict[str, list[str]] = {name: [] for name in self._blocks}
        for labels, samples in subjects:
            for metric, more_labels, value in samples:
                if value is not None and isfinite(value):
                    name = metric.name
                    lines[name].append(f"{name}{{{labels}{more_labels}}} {value}\n")
        for name, written in lines.items():
            if written:
                self._blocks[name].append("".join(written).encode())

    def blocks(self) -> Iterator[bytes]:
        """The text in order. Each metric's part is let go once it has been read."""
        for metric in self._metrics:
            yield f"# HELP {metric} {metric.help}\n# TYPE {metric} {metric.kind}\n".encode()
            yield from self._blocks.pop(metric.name)


def escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
