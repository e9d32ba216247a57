"""Every metric. The scrape, the dashboard, the alerts and the table in docs/monitoring.md all come from here."""

from typing import Literal, NamedTuple

Kind = Literal["counter", "gauge", "histogram"]


class Metric(NamedTuple):
    name: str
    kind: Kind
    labels: tuple[str, ...]
    help: str

    def __str__(self) -> str:
        return self.name


COMPONENT_METRICS: list[Metric] = []
WORKER_METRICS: list[Metric] = []


def _of_component(name: str, kind: Kind, help: str, *labels: str) -> Metric:
    COMPONENT_METRICS.append(metric := Metric(name, kind, ("campaign", "component", *labels), help))
    return metric


def _of_worker(name: str, kind: Kind, help: str, *labels: str) -> Metric:
    WORKER_METRICS.append(metric := Metric(name, kind, labels, help))
    return metric


VERDICT = _of_component(
    "stopline_verdict",
    "gauge",
    "1 for the current decision (accept, reject or continue), 0 for the others.",
    "decision",
)
RUN_INFO = _of_component(
    "stopline_run_info",
    "gauge",
    "Always 1. The labels give the run's test, its unit of exposure and the reason for its decision.",
    "test",
    "unit",
    "reason",
)
GUARANTEED = _of_component("stopline_guaranteed", "gauge", "1 if the stated risks hold, as far as we can tell.")
FAILURES = _of_component("stopline_failures_total", "counter", "Failures in the current run.")
EXPOSURE = _of_component("stopline_exposure_total", "counter", "Exposure in the current run, in the run's unit.")
REFUSED = _of_component(
    "stopline_refused_total", "counter", "Failures claimed by the run's refused events, at least one for each event."
)
EVIDENCE = _of_component(
    "stopline_evidence", "gauge", "Evidence for a side (accept or reject), as a natural logarithm.", "side"
)
THRESHOLD = _of_component("stopline_evidence_threshold", "gauge", "The evidence at which that side wins.", "side")
LINE = _of_component(
    "stopline_line_failures", "gauge", "That side's line at the current exposure, in failures. growth has none.", "side"
)
FIT_PARAMETER = _of_component("stopline_fit_parameter", "gauge", "A parameter of the latest fit.", "model", "parameter")
FITTED_RATE = _of_component("stopline_fitted_rate", "gauge", "Failures per unit of exposure, as of the latest fit.")
OBJECTIVE = _of_component("stopline_objective_rate", "gauge", "The rate to get below: objective, or wald's bad_rate.")
CHART_ALARMS = _of_component("stopline_chart_alarms_total", "counter", "Control-chart alarms in the current run.")
LAST_EVENT = _of_component(
    "stopline_last_event_timestamp_seconds", "gauge", "When the component's last event was counted, in Unix time."
)

READY = _of_worker("stopline_ready", "gauge", "1 if the worker has recovered its state and is consuming.")
START_TIME = _of_worker("stopline_start_time_seconds", "gauge", "When the worker started, in Unix time.")
EVENTS = _of_worker(
    "stopline_events_total", "counter", "Events by outcome: counted, repeated, refused or forwarded.", "outcome"
)
DEAD_LETTERS = _of_worker(
    "stopline_dead_letters_total",
    "counter",
    "Dead letters, by whether they name a component (true or false).",
    "attributed",
)
PUBLISHED = _of_worker("stopline_published_verdicts_total", "counter", "Verdicts published.")
LAG = _of_worker("stopline_lag_records", "gauge", "Records that wait in an input partition.", "partition")
PROCESSING = _of_worker("stopline_processing_seconds", "histogram", "Time taken to process one batch of records.")
LIVE_COMPONENTS = _of_worker("stopline_live_components", "gauge", "Open components that the worker owns.")
OMITTED_COMPONENTS = _of_worker(
    "stopline_omitted_components", "gauge", "Those of them that --max-metric-components leaves out."
)
