"""The expressions that the alerts and the dashboard share."""

from stopline.contract.status import LEAST_SILENCE
from stopline.web.metrics import catalogue as m

COMPONENT = "campaign, component"
UP = 'up{job="stopline"}'
LAG_RECORDS = 1000

# Every worker lists every partition, so one that is down, or was never scraped, leaves a 0 behind.
ALL_OWNED = f"(min(max by (job, partition) ({m.OWNED})) == 1)"
BACKLOG = f"sum by (job) (max by (job, partition) ({m.LAG}) or max by (job, partition) ({m.GROUP_LAG}))"

# Behind an open transaction, however few records wait, and however busy the worker's other partitions are.
STUCK = f"({m.LAG} > 0 and min_over_time({m.LAG}[2m]) > 0 and resets({m.LAG}[2m]) == 0)"
_IDLE = f"({m.LAG} > 0 and on (instance) sum by (instance) (rate({m.EVENTS}[1m])) == 0)"
# Cut off from Kafka, an owner still exports what it had, and cannot see its lag.
_UNREADY = f"({m.OWNED} == 1 and on (job, instance) {m.READY} == 0)"
_BEHIND = f"{BACKLOG} > {LAG_RECORDS} or {STUCK} or {_IDLE} or {_UNREADY}"
# Gives 1 only if no component that could fail or hold a gate is out of sight or out of date.
WHOLE_VIEW = f"({ALL_OWNED} unless on () ({m.OMITTED_CAMPAIGNS} > 0 or {_BEHIND}))"

_QUIET = f"time() - max by ({COMPONENT}) ({m.LAST_EVENT})"
SILENT = (
    f'({_QUIET} > {LEAST_SILENCE:.0f} and max by ({COMPONENT}) ({m.VERDICT}{{decision="continue"}}) == 1 '
    f"unless {_QUIET} <= max by ({COMPONENT}) ({m.SILENT_AFTER}) "
    f'unless on ({COMPONENT}) {m.RUN_INFO}{{test="watch"}})'
)
