"""Each campaign's gate, as `stopline wait` with no options would answer, and the runs that closed lately."""

from typing import Any

from stopline.web.metrics import catalogue as m
from stopline.web.metrics.survey import CLOSED_DAYS
from tools.monitoring.panels import Series, grid, words
from tools.monitoring.queries import COMPONENT, WHOLE_VIEW

CAMPAIGNS = 'campaign=~"$campaign"'

# A campaign shows the first that applies. All but `unknown` are the gate's own reasons, in its order.
GATE_STATES = {
    "rejected": ("✖ fail: rejected", "red"),
    "recent_failures": ("⏸ wait: recent failures", "orange"),
    "silent_source": ("⏸ wait: a source is silent", "orange"),
    "undecided": ("… wait: undecided", "blue"),
    "unguaranteed": ("⏸ wait: no guarantee", "orange"),
    "unknown": ("? unknown: metrics incomplete", "purple"),
    "accepted": ("✔ pass", "green"),
    "untested": ("○ wait: nothing is tested", "text"),
}
_AGO = {"unit": "dateTimeFromNow"}


def gate_table() -> Any:
    def components(reasons: str) -> str:
        return f'sum by (campaign) ({m.GATE}{{{CAMPAIGNS}, reason=~"{reasons}"}})'

    def applies(state: str) -> str:
        return f"({components('.+')} unless on () {WHOLE_VIEW})" if state == "unknown" else components(state)

    gate = " or ".join(f"{applies(state)} * 0 + {value}" for value, state in enumerate(GATE_STATES))
    blank = {"noValue": "–"}
    return grid(
        "Gates",
        "As `stopline wait` with no options answers, closed runs included. A campaign passes only while every "
        "partition has a worker that is scraped and up to date. Gate a release with `stopline wait`, not with this.",
        {"campaign": {}},
        Series("Gate", gate, words(dict(enumerate(GATE_STATES.values()))) | {"custom.minWidth": 240}),
        Series("Rejected", components("rejected"), blank),
        Series("Held", components("recent_failures|silent_source|unguaranteed"), blank),
        Series("Undecided", components("undecided"), blank),
        Series("Accepted", components("accepted"), blank),
        Series("Watched or retired", components("untested"), blank),
        Series("Last event", f"max by (campaign) ({m.CAMPAIGN_EVENT}{{{CAMPAIGNS}}}) * 1000", _AGO),
        sort_by=-1,
        height=7,
    )


def closed_table() -> Any:
    return grid(
        "Closed runs",
        f"Those of the last {CLOSED_DAYS} days. Older ones still count in their gates.",
        {"campaign": {}, "component": {}, "decision": {}, "reason": {}, "retired": {}},
        Series("Closed", f"max by ({COMPONENT}, decision, reason, retired) ({m.CLOSED}{{{CAMPAIGNS}}}) * 1000", _AGO),
        height=8,
        span=12,
    )
