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


CAMPAIGN_METRICS: list[Metric] = []
COMPONENT_METRICS: list[Metric] = []
WORKER_METRICS: list[Metric] = []


def _of_campaign(name: str, kind: Kind, help: str, *labels: str) -> Metric:
    CAMPAIGN_METRICS.append(metric := Metric(name, kind, ("campaign", *labels), help))
    return metric


def _of_component(name: str, kind: Kind, help: str, *labels: str) -> Metric:
    COMPONENT_METRICS.append(metric := Metric(name, kind, ("campaign", "component", *labels), help))
    return metric


def _of_worker(name: str, kind: Kind, help: str, *labels: str) -> Metric:
    WORKER_METRICS.append(metric := Metric(name, kind, labels, help))
    return metric


GATE = _of_campaign(
    "stopline_gate_components", "gauge", "Components, by the reason that each alone gives the gate.", "reason"
)
CAMPAIGN_EVENT = _of_campaign("stopline_campaign_event_timestamp_seconds", "gauge", "The campaign's last event.")

VERDICT = _of_component(
    "stopline_verdict",
    "gauge",
    "1 for the current decision, 0 for the others.",
    "decision",
)
RUN_INFO = _of_component(
    "stopline_run_info",
    "gauge",
    "Always 1.",
    "test",
    "unit",
    "reason",
)
GUARANTEED = _of_component("stopline_guaranteed", "gauge", "1 if the stated risks appear to hold.")
FAILURES = _of_component("stopline_failures_total", "counter", "Failures that count.")
EXPOSURE = _of_component("stopline_exposure_total", "counter", "Exposure, in the run's unit.")
REFUSED = _of_component("stopline_refused_total", "counter", "Failures claimed by refused events, at least one each.")
EVIDENCE = _of_component("stopline_evidence", "gauge", "Evidence to accept or reject, as a natural logarithm.", "side")
THRESHOLD = _of_component("stopline_evidence_threshold", "gauge", "The evidence at which that side wins.", "side")
LINE = _of_component("stopline_line_failures", "gauge", "That side's line now. growth has none.", "side")
FIT_PARAMETER = _of_component("stopline_fit_parameter", "gauge", "A parameter of the latest fit.", "model", "parameter")
FITTED_RATE = _of_component("stopline_fitted_rate", "gauge", "The latest fit's failure rate.")
OBJECTIVE = _of_component("stopline_objective_rate", "gauge", "The rate to get below: objective, or wald's bad_rate.")
CHART_ALARMS = _of_component("stopline_chart_alarms_total", "counter", "Control-chart alarms.")
LAST_EVENT = _of_component("stopline_last_event_timestamp_seconds", "gauge", "The last counted event.")
SILENT_AFTER = _of_component("stopline_silent_after_seconds", "gauge", "The pause that counts as silence.")
LAST_ALARM = _of_component("stopline_chart_alarm_timestamp_seconds", "gauge", "The last chart alarm.")
SIGNAL = _of_component("stopline_signal", "gauge", "1 for each standing signal.", "code")
RATE_SHOWN = _of_component("stopline_shown_rate", "gauge", "The lowest rate ruled out. With many runs, it may lag.")
SOURCES = _of_component("stopline_sources", "gauge", "Sources that are open or awaited.", "state")
LOST_SOURCES = _of_component("stopline_lost_sources_total", "counter", "Sources lost.")
AWAITED_SINCE = _of_component("stopline_awaited_timestamp_seconds", "gauge", "When the longest wait began.")
WAITING = _of_component("stopline_waiting_failures", "gauge", "Failures that wait in a round.")
SET_ASIDE = _of_component("stopline_set_aside_total", "counter", "Events set aside, as of another build.")
LEFT_OUT = _of_component("stopline_left_out_failures", "gauge", "Failures dismissed or otherwise not counted.", "cause")
REJECT_RESET = _of_component("stopline_reject_reset_timestamp_seconds", "gauge", "The last reset after a reject.")
CLOSED = _of_component(
    "stopline_closed_timestamp_seconds",
    "gauge",
    "When the run closed, and its verdict.",
    "decision",
    "reason",
    "retired",
)

READY = _of_worker("stopline_ready", "gauge", "1 if recovered and consuming.")
START_TIME = _of_worker("stopline_start_time_seconds", "gauge", "When the worker started.")
EVENTS = _of_worker("stopline_events_total", "counter", "Events counted, repeated, refused or forwarded.", "outcome")
DEAD_LETTERS = _of_worker(
    "stopline_dead_letters_total",
    "counter",
    "Dead letters, by whether they name a component.",
    "attributed",
)
PUBLISHED = _of_worker("stopline_published_verdicts_total", "counter", "Verdicts published.")
LAG = _of_worker("stopline_lag_records", "gauge", "Records that wait in an owned partition.", "partition")
GROUP_LAG = _of_worker(
    "stopline_group_lag_records", "gauge", "Records past the last checkpoint, even with no owner.", "partition"
)
OWNED = _of_worker("stopline_partition_owned", "gauge", "1 if this worker speaks for that partition.", "partition")
RETRYING = _of_worker("stopline_retrying_writes", "gauge", "Writes that Kafka keeps failing.")
ENGINE_FAULTS = _of_worker("stopline_engine_faults_total", "counter", "Events that met a fault in Stopline.")
UNREADABLE = _of_worker("stopline_unreadable_components", "gauge", "Components that a fault hides.")
PROCESSING = _of_worker("stopline_processing_seconds", "histogram", "A histogram of time per batch.")
LIVE_COMPONENTS = _of_worker("stopline_live_components", "gauge", "Open components that the worker owns.")
OMITTED_COMPONENTS = _of_worker("stopline_omitted_components", "gauge", "Those that the limit leaves out.")
OMITTED_CAMPAIGNS = _of_worker("stopline_omitted_campaigns", "gauge", "Failing or held campaigns left out.")
