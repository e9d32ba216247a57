"""The alerts. Those about a component drop `instance`, so a move between workers changes nothing."""

from typing import Literal, NamedTuple

from stopline.web.metrics import catalogue as m

COMPONENT = "campaign, component"
UP = 'up{job="stopline"}'
SILENT_SECONDS = 900  # as on the live page
LAG_RECORDS = 1000
NEWS_MINUTES = 15  # how long an alert about a single occurrence stays up

# `.Labels` and not `$labels`: whether `$` needs escaping in a provisioned annotation depends on Grafana's version.
_NAME = "{{ .Labels.campaign }}/{{ .Labels.component }}"


class Alert(NamedTuple):
    name: str
    severity: Literal["critical", "warning", "info"]
    hold: str
    labels: str
    condition: str
    when: str  # for the docs
    summary: str
    action: str

    @property
    def query(self) -> str:
        """1 for each instance of the alert, and nothing when all is well."""
        return f"group by ({self.labels}) ({self.condition})"


def _bridged(series: object, combine: str = "max") -> str:
    """A component's value now or, while it has no owner, its last one."""
    return f"({combine} by ({COMPONENT}) ({series}) or {combine} by ({COMPONENT}) (last_over_time({series}[2m])))"


def _decided(decision: str, combine: str = "max") -> str:
    return _bridged(f'{m.VERDICT}{{decision="{decision}"}}', combine) + " == 1"


def _lately_rose(counter: m.Metric) -> str:
    """For a component's counter. `increase` misses one that first appears above 0, as on each new owner."""
    window = f"{NEWS_MINUTES}m"
    lowest = f"min by ({COMPONENT}) (min_over_time({counter}[{window}]))"
    highest = f"max by ({COMPONENT}) (max_over_time({counter}[{window}]))"
    before = f"max by ({COMPONENT}) (last_over_time({counter}[1h] offset {window}))"
    return f"{_bridged(counter)} > 0 unless ({lowest} == {highest}) <= {before}"


_WITHDRAWN = f'{m.RUN_INFO}{{reason="late_failure"}}'

ALERTS = [
    Alert(
        "StoplineComponentRejected",
        "critical",
        "0s",
        COMPONENT,
        _decided("reject"),
        "A run is rejected, by its boundary, its budget or a regression after an accept",
        f"{_NAME} is rejected",
        "It failed too often, used up max_exposure or regressed after an accept; `stopline status` says which. "
        "Hold the release. Once there is a fixed build, `stopline reset` begins a new run.",
    ),
    Alert(
        "StoplineComponentAccepted",
        "info",
        "1m",
        f"{COMPONENT}, guaranteed",
        f'count_values by ({COMPONENT}) ("guaranteed", '
        f"{_bridged(m.GUARANTEED, 'min')} and {_decided('accept', 'min')})",
        "A run is accepted. The label `guaranteed` is 1 or 0",
        f'{_NAME} is accepted{{{{ if eq .Labels.guaranteed "0" }}}}, without a guarantee{{{{ end }}}}',
        "Its test has enough evidence. An accept can be withdrawn, so gate the release with `stopline wait`, "
        "then `stopline close` the run.",
    ),
    Alert(
        "StoplineAcceptWithdrawn",
        "warning",
        "0s",
        COMPONENT,
        f"last_over_time({_WITHDRAWN}[2m]) and on ({COMPONENT}) {_decided('continue')}",
        "A late failure or a refused event took an accept back",
        f"{_NAME} is no longer accepted",
        "A late failure or a refused event took the accept back. Resume testing, and tell whoever acted on it.",
    ),
    Alert(
        "StoplineChartAlarm",
        "warning",
        "0s",
        COMPONENT,
        _lately_rose(m.CHART_ALARMS),
        f"The control chart raised an alarm in the last {NEWS_MINUTES} minutes",
        f"{_NAME} failed faster than its control chart allows",
        "Open its control chart on the live page, and look for what changed in the build, the load or the rig.",
    ),
    Alert(
        "StoplineFeedSilent",
        "warning",
        "45m",
        COMPONENT,
        f"time() - {_bridged(m.LAST_EVENT)} > {SILENT_SECONDS} and {_decided('continue')} "
        f'unless on ({COMPONENT}) last_over_time({m.RUN_INFO}{{test="watch"}}[2m])',
        f"An undecided run, other than `watch`, has had no event for {SILENT_SECONDS // 60} minutes",
        f"{_NAME} is undecided and its feed is silent",
        "Silence adds no exposure, so no verdict will come. Check the harness and its heartbeats, "
        "or `stopline close` the run if testing is over.",
    ),
    Alert(
        "StoplineDeadLetters",
        "warning",
        "0s",
        "job",
        # A worker's counters start at 0, so all that a young worker has counted is news.
        f"increase({m.DEAD_LETTERS}[{NEWS_MINUTES}m]) > 0 or "
        f"({m.DEAD_LETTERS} > 0 and on (job, instance) time() - {m.START_TIME} < {NEWS_MINUTES * 60})",
        f"An event was refused in the last {NEWS_MINUTES} minutes",
        "Stopline is refusing events",
        "They may hold failures. `stopline dead-letters` gives each one's cause. Mend the sender and resend them.",
    ),
    Alert(
        "StoplineLagging",
        "warning",
        "10m",
        "job",
        f"sum by (job) (max by (job, partition) ({m.LAG})) > {LAG_RECORDS}",
        f"More than {LAG_RECORDS:,} records are waiting",
        "Stopline's verdicts are behind its input",
        "Check the workers' CPU and logs, and the broker or disk. Send events in arrays, or add a worker "
        "if there are partitions to spare.",
    ),
    Alert(
        "StoplineWorkerDown",
        "warning",
        "2m",
        "job, instance",
        f"{UP} == 0 or {m.READY} == 0 or changes({m.START_TIME}[10m]) >= 3",
        "A worker cannot be scraped, is not ready, or restarted three times in 10 minutes",
        "Stopline worker {{ .Labels.instance }} is down",
        "Read its log: a worker that cannot go on says why. If it is running, check that Prometheus has its token.",
    ),
    Alert(
        "StoplineServiceDown",
        "critical",
        "2m",
        "job",
        f"absent({m.READY} == 1)",
        "No worker is ready, or Prometheus has none to scrape",
        "No Stopline worker is ready",
        "No verdicts are being made and no alert about a component can fire. Read the workers' logs, "
        "then check the broker and Prometheus's targets.",
    ),
    Alert(
        "StoplineComponentsOmitted",
        "warning",
        "5m",
        "job",
        f"{m.OMITTED_COMPONENTS} > 0",
        "The export limit leaves components out of the metrics",
        "Some components are missing from Stopline's metrics",
        "Alerts cannot see them. `stopline close` finished campaigns, or raise --max-metric-components.",
    ),
]
