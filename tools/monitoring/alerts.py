"""The alerts. Those about a component drop `instance`, so a move between workers changes nothing."""

from typing import Literal, NamedTuple

from stopline.web.metrics import catalogue as m
from tools.monitoring.queries import ALL_OWNED, BACKLOG, COMPONENT, LAG_RECORDS, SILENT, STUCK, UP

NEWS_MINUTES = 15  # how long an alert about a single occurrence stays up
RESET_MINUTES = 60
CLOSED_REJECT_HOURS = 24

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
    standing: bool = False  # it tells of a component's state, which does not end when the component goes out of sight

    @property
    def query(self) -> str:
        """1 for each instance of the alert, and nothing when all is well."""
        now = f"group by ({self.labels}) ({self.condition})"
        if not self.standing:
            return now
        firing = f'group by ({self.labels}) (ALERTS{{alertname="{self.name}", alertstate="firing"}})'
        return f"{now} or ({firing} unless on ({COMPONENT}) ({m.VERDICT} or {m.CLOSED}) unless on () {ALL_OWNED})"


def _decided(decision: str, combine: str = "max") -> str:
    return f'{combine} by ({COMPONENT}) ({m.VERDICT}{{decision="{decision}"}}) == 1'


def _signal(code: str) -> str:
    return f'{m.SIGNAL}{{code="{code}"}}'


def _new_chart_alarm() -> str:
    """`increase` would miss a counter that first appears above 0, as on each new owner.

    The count is compared with that of the hour before. After a longer gap, the alarm's own time tells old from new.
    """
    counter, window = m.CHART_ALARMS, f"{NEWS_MINUTES}m"
    latest = f"(max by ({COMPONENT}) ({counter}) or max by ({COMPONENT}) (last_over_time({counter}[{window}])))"
    lowest = f"min by ({COMPONENT}) (min_over_time({counter}[{window}]))"
    highest = f"max by ({COMPONENT}) (max_over_time({counter}[{window}]))"
    before = f"max by ({COMPONENT}) (last_over_time({counter}[1h] offset {window}))"
    old = f"time() - max by ({COMPONENT}) (last_over_time({m.LAST_ALARM}[{window}])) > 3600"
    return f"{latest} > 0 unless ({lowest} == {highest}) <= {before} unless {old}"


def _lately_counted(counter: m.Metric) -> str:
    """A worker's counters start at 0, so all that a young worker has counted is news."""
    young = f"time() - {m.START_TIME} < {NEWS_MINUTES * 60}"
    return f"increase({counter}[{NEWS_MINUTES}m]) > 0 or ({counter} > 0 and on (job, instance) {young})"


ALERTS = [
    Alert(
        "StoplineComponentRejected",
        "critical",
        "0s",
        COMPONENT,
        f"{_decided('reject')} or "
        f'time() - {m.CLOSED}{{decision="reject", retired="false"}} < {CLOSED_REJECT_HOURS * 3600}',
        "A run is rejected",
        f"{_NAME} is rejected",
        "It failed too often, used up max_exposure or regressed after an accept; `stopline status` says which. "
        "Hold the release. Once there is a fixed build, `stopline reset` begins a new run. "
        f"`stopline close` ends this alert after {CLOSED_REJECT_HOURS} hours, or at once with --retire.",
        standing=True,
    ),
    Alert(
        "StoplineComponentAccepted",
        "info",
        "1m",
        f"{COMPONENT}, guaranteed",
        f'count_values by ({COMPONENT}) ("guaranteed", '
        f"min by ({COMPONENT}) ({m.GUARANTEED}) and {_decided('accept', 'min')})",
        "A run is accepted; see the label `guaranteed`",
        f'{_NAME} is accepted{{{{ if eq .Labels.guaranteed "0" }}}}, without a guarantee{{{{ end }}}}',
        "Its test has enough evidence. An accept can be withdrawn, so gate the release with `stopline wait`, "
        "then `stopline close` the run.",
        standing=True,
    ),
    Alert(
        "StoplineAcceptWithdrawn",
        "warning",
        "0s",
        COMPONENT,
        f'{m.RUN_INFO}{{reason="late_failure"}}',
        "An accept was taken back",
        f"{_NAME} is no longer accepted",
        "A late failure or a refused event took the accept back. Resume testing, and tell whoever acted on it.",
        standing=True,
    ),
    Alert(
        "StoplineNoPolicy",
        "warning",
        "5m",
        COMPONENT,
        f'{m.RUN_INFO}{{reason="no_policy"}}',
        "A run has no policy",
        f"{_NAME} has no policy, and holds its gate",
        "No amount of testing can decide it. Offer a policy with `stopline start`, or add one to the policy file "
        "and `stopline reset` it. If the name is a mistake, `stopline close` it with --retire.",
        standing=True,
    ),
    Alert(
        "StoplineCannotReject",
        "warning",
        "5m",
        COMPONENT,
        _signal("cannot_reject"),
        "A run far above its objective can never be rejected",
        f"{_NAME} is far above its objective, and its policy can never reject it",
        "Fix it or stop testing it. For a verdict, give its policy a ceiling or max_exposure, and `stopline reset` it.",
        standing=True,
    ),
    Alert(
        "StoplineRecentFailures",
        "warning",
        "0s",
        COMPONENT,
        _signal("recent_failures"),
        "Failures since an accept hold the gate",
        f"{_NAME} was accepted, but recent failures hold its gate",
        "`stopline failures` shows them. The hold ends when clean testing outweighs them.",
        standing=True,
    ),
    Alert(
        "StoplineSourceSilent",
        "warning",
        "15m",
        COMPONENT,
        _signal("silent_source"),
        "A long wait for a source holds the gate",
        f"{_NAME} has long been waiting for a source",
        "`stopline sources` names it. Bring it back, or settle it with --lost or --finished.",
        standing=True,
    ),
    Alert(
        "StoplineResetAfterReject",
        "warning",
        "0s",
        COMPONENT,
        f"time() - last_over_time({m.REJECT_RESET}[{RESET_MINUTES}m]) < {RESET_MINUTES * 60}",
        "A reject was reset in the last hour",
        f"{_NAME} was reset after a reject",
        "The new run can pass the gate. Check that it tests a fixed build: `stopline status` shows the earlier runs.",
    ),
    Alert(
        "StoplineChartAlarm",
        "warning",
        "0s",
        COMPONENT,
        _new_chart_alarm(),
        f"A control chart alarmed in the last {NEWS_MINUTES} minutes",
        f"{_NAME} failed faster than its control chart allows",
        "Open its control chart on the live page, and look for what changed in the build, the load or the rig.",
    ),
    Alert(
        "StoplineFeedSilent",
        "warning",
        "45m",
        COMPONENT,
        SILENT,
        "An undecided run's feed is [silent](#silence)",
        f"{_NAME} is undecided and its feed is silent",
        "Silence adds no exposure, so no verdict will come. Check the harness and its heartbeats, "
        "or `stopline close` the run if testing is over.",
        standing=True,
    ),
    Alert(
        "StoplineDeadLetters",
        "warning",
        "0s",
        "job",
        _lately_counted(m.DEAD_LETTERS),
        f"An event was refused in the last {NEWS_MINUTES} minutes",
        "Stopline is refusing events",
        "They may hold failures. `stopline dead-letters` gives each one's cause. Mend the sender and resend them.",
    ),
    Alert(
        "StoplineLagging",
        "warning",
        "10m",
        "job",
        f"{BACKLOG} > {LAG_RECORDS} or {STUCK}",
        f"Over {LAG_RECORDS:,} records wait, or a partition is stuck",
        "Stopline's verdicts are behind its input",
        "Check the workers' CPU and logs, the broker or disk, and for a producer's open transaction. "
        "Send events in arrays, or add a worker if there are partitions to spare.",
    ),
    Alert(
        "StoplineWorkerDown",
        "warning",
        "2m",
        "job, instance",
        f"{UP} == 0 or {m.READY} == 0 or changes({m.START_TIME}[10m]) >= 3",
        "A worker is unreachable, unready or keeps restarting",
        "Stopline worker {{ .Labels.instance }} is down",
        "Read its log: a worker that cannot go on says why. If it is running, check that Prometheus has its token.",
    ),
    Alert(
        "StoplineServiceDown",
        "critical",
        "2m",
        "job",
        f"absent({m.READY} == 1)",
        "No worker is ready",
        "No Stopline worker is ready",
        "No verdicts are being made and no alert about a component can fire. Read the workers' logs, "
        "then check the broker and Prometheus's targets.",
    ),
    Alert(
        "StoplinePartitionUnowned",
        "critical",
        "5m",
        "job",
        f"max by (job, partition) ({m.OWNED}) == 0",
        "No scraped worker owns some partition",
        "Part of Stopline's input has no worker",
        "Its components get no verdicts, or no alerts, and no gate is shown as passing. Read the workers' logs, "
        "and check that Prometheus scrapes every one.",
    ),
    Alert(
        "StoplineWritesFailing",
        "critical",
        "2m",
        "job",
        f"{m.RETRYING} > 0",
        "Kafka keeps failing writes",
        "Stopline cannot write to Kafka",
        "Verdicts wait until it can. The worker's log names the topic and the cause, such as too few in-sync replicas.",
    ),
    Alert(
        "StoplineEngineFault",
        "critical",
        "0s",
        "job",
        f"{m.UNREADABLE} > 0 or {_lately_counted(m.ENGINE_FAULTS)}",
        "Stopline failed on an event or a component",
        "Stopline has met a fault of its own",
        "The worker's log names the component, which may hold its gate until a `stopline reset`. Report the traceback.",
    ),
    Alert(
        "StoplineComponentsOmitted",
        "warning",
        "5m",
        "job",
        f"{m.OMITTED_COMPONENTS} > 0 or {m.OMITTED_CAMPAIGNS} > 0",
        "The limit leaves components out",
        "Some components are missing from Stopline's metrics",
        "Alerts cannot see them. `stopline close` finished campaigns, or raise --max-metric-components.",
    ),
]

# Grafana evaluates its rules itself, so only it can tell of this. The query gives 0, and the rule fires if it fails.
PROMETHEUS_DOWN = Alert(
    "StoplinePrometheusDown",
    "critical",
    "2m",
    "job",
    "vector(0)",
    "Grafana cannot query Prometheus",
    "Grafana cannot query Prometheus",
    "Stopline's other alerts keep their last state until it can. Check Prometheus and the data source.",
)
