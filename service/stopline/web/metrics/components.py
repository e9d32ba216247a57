"""Components' metrics, written straight to the text format.

prometheus-client is many times slower and cannot be paused. tests/metrics holds this file to a twin that uses it.
"""

from collections.abc import Iterable, Iterator
from math import isfinite

from stopline.engine.component import Component
from stopline.web.metrics import catalogue


class ComponentText:
    """The format wants each metric's lines together, so they are gathered by metric until the end."""

    def __init__(self) -> None:
        self._blocks: dict[str, list[bytes]] = {metric.name: [] for metric in catalogue.COMPONENT_METRICS}

    def add(self, components: Iterable[Component]) -> None:
        """Each component is read at one instant. A closed one is passed over."""
        lines: dict[str, list[str]] = {name: [] for name in self._blocks}
        for component in components:
            if component.closed:
                continue
            labels = f'{{campaign="{_escaped(component.campaign)}",component="{_escaped(component.name)}"'
            for metric, more_labels, value in _samples(component):
                if value is not None and isfinite(value):
                    name = metric.name
                    lines[name].append(f"{name}{labels}{more_labels}}} {value}\n")
        for name, written in lines.items():
            self._blocks[name].append("".join(written).encode())

    def blocks(self) -> Iterator[bytes]:
        """The text in order. Each metric's part is let go once it has been read."""
        for metric in catalogue.COMPONENT_METRICS:
            yield f"# HELP {metric} {metric.help}\n# TYPE {metric} {metric.kind}\n".encode()
            yield from self._blocks.pop(metric.name)


def _samples(component: Component) -> list[tuple[catalogue.Metric, str, float | None]]:
    now = component.gauges()
    samples = [
        (catalogue.VERDICT, ',decision="accept"', int(now.decision == "accept")),
        (catalogue.VERDICT, ',decision="continue"', int(now.decision == "continue")),
        (catalogue.VERDICT, ',decision="reject"', int(now.decision == "reject")),
        (catalogue.RUN_INFO, f',reason="{now.reason}",test="{now.test}",unit="{_escaped(now.unit)}"', 1),
        (catalogue.GUARANTEED, "", int(now.guaranteed)),
        (catalogue.FAILURES, "", now.failures),
        (catalogue.EXPOSURE, "", now.exposure),
        (catalogue.REFUSED, "", now.refused),
        (catalogue.LINE, ',side="accept"', now.accept_line),
        (catalogue.LINE, ',side="reject"', now.reject_line),
        (catalogue.FITTED_RATE, "", now.rate),
        (catalogue.OBJECTIVE, "", now.objective),
        (catalogue.CHART_ALARMS, "", now.alarms),
        (catalogue.LAST_EVENT, "", component.last_heard),
    ]
    for side, value, threshold in (
        (',side="accept"', now.accept_value, now.accept_threshold),
        (',side="reject"', now.reject_value, now.reject_threshold),
    ):
        if value is not None and threshold is not None:
            samples += (catalogue.EVIDENCE, side, value), (catalogue.THRESHOLD, side, threshold)
    if now.params:
        for parameter, value in now.params.items():
            samples.append((catalogue.FIT_PARAMETER, f',model="{now.model}",parameter="{parameter}"', value))
    return samples


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
