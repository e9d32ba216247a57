"""The Grafana dashboard: each campaign's gate and its components, the chosen components, then the service."""

import json
from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard, QueryVariable, Row
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DashboardCursorSync, VariableOption, VariableRefresh, VariableSort

from stopline.web.metrics import catalogue as m
from tools.monitoring.gate_panels import CAMPAIGNS, closed_table, gate_table
from tools.monitoring.panels import DASHED, DATA_SOURCE, DOTTED, Series, Style, colour, count, graph, grid, words
from tools.monitoring.queries import COMPONENT, SILENT, WHOLE_VIEW
from tools.monitoring.service_panels import service_panels

# Both variables take several values, so Grafana escapes names for a regular expression.
_CHOSEN = CAMPAIGNS + ', component=~"$component"'

_STATES = {
    4: ("✖ reject", "red"),
    3: ("⏸ accept, held", "orange"),
    2: ("… continue", "blue"),
    1: ("✔ accept", "green"),
    0: ("○ watch", "text"),
}
_SIDES = {"accept": colour("green"), "reject": colour("red")}


def dashboard() -> dict[str, Any]:
    everything = VariableOption(selected=True, text=["All"], value=["$__all"])
    board = (
        Dashboard("Stopline")
        .uid("stopline")
        .description("Which components are done, which are in trouble, and how far the rest have come.")
        .tags(["stopline"])
        .refresh("30s")
        .time("now-1h", "now")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .with_variable(_variable("campaign", str(m.GATE)).include_all(True).all_value(".+").current(everything))
        .with_variable(_variable("component", f"{m.FAILURES}{{{CAMPAIGNS}}}"))
    )
    for row, panels in (
        (Row("Campaigns"), _campaign_panels()),
        (Row("Component: $component").repeat("component"), _component_panels()),
        (Row("Service"), service_panels()),
    ):
        board.with_row(row)
        for panel in panels:
            board.with_panel(panel)
    model: dict[str, Any] = json.loads(JSONEncoder().encode(board.build()))
    for number, each in enumerate(model["panels"], 1):
        each["id"] = number
    return model


def _variable(label: str, series: str) -> QueryVariable:
    return (
        QueryVariable(label)
        .label(label.capitalize())
        .datasource(DATA_SOURCE)
        .query(f"label_values({series}, {label})")
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(VariableSort.ALPHABETICAL_ASC)
        .multi(True)
    )


def _each(metric: m.Metric, matcher: str = "", scope: str = CAMPAIGNS, by: str = COMPONENT) -> str:
    """One series a component, whichever worker owns it."""
    return f"max by ({by}) ({metric}{{{scope}{matcher and ', '}{matcher}}})"


def _chosen(metric: m.Metric, side: str = "") -> str:
    return _each(metric, side and f'side="{side}"', _CHOSEN)


def _progress(side: str, but: str = "") -> Series:
    value, threshold = (_each(metric, f'side="{side}"') for metric in (m.EVIDENCE, m.THRESHOLD))
    bar = {"custom.cellOptions": {"type": "gauge", "mode": "basic"}, "custom.minWidth": 150}
    scale = {"unit": "percentunit", "decimals": 0, "min": 0, "max": 1, "noValue": "–"}
    return Series(f"Towards {side}", f"clamp({value} / {threshold}, 0, 1){but}", bar | scale | _SIDES[side])


def _campaign_panels() -> list[Any]:
    rejected, going, accepted = (_each(m.VERDICT, f'decision="{each}"') for each in ("reject", "continue", "accept"))
    watched = _each(m.RUN_INFO, 'reason="watching"')
    undecided = f"({going} == 1 unless {watched})"
    held = f"({accepted} == 1 and {_each(m.GUARANTEED)} == 0)"
    state = f"({rejected} == 1) * 4 or {held} * 3 or {undecided} * 2 or {accepted} == 1 or {watched} * 0"
    awaited = _each(m.SOURCES, 'state="awaited"')
    closed_reject = _each(m.CLOSED, 'decision="reject"')
    alarms, refused = _each(m.CHART_ALARMS), _each(m.REFUSED)
    # A count of nothing is 0 only while every component is in sight. Otherwise it is unknown.
    or_zero = f"or 0 * {WHOLE_VIEW}"
    url = "/d/stopline?${__url_time_range}" + "".join(
        f"&var-{label}=${{__data.fields.{label}:percentencode}}" for label in ("campaign", "component")
    )
    return [
        gate_table(),
        count("Rejected", "Open or lately closed.", f"count({rejected} == 1 or {closed_reject}) {or_zero}", "red"),
        count("Held", "Accepted, but holding the gate. The signals say why.", f"count{held} {or_zero}", "orange"),
        count("Undecided", "These need more testing, or a policy.", f"count{undecided} {or_zero}", "blue"),
        count("Accepted", "These have enough evidence.", f"count({accepted} == 1 unless {held}) {or_zero}", "green"),
        count(
            "Silent",
            "Undecided, with no event for far longer than usual.",
            f"count({SILENT} and {undecided}) {or_zero}",
            "orange",
        ),
        count("Awaited sources", "See `stopline sources`.", f"sum({awaited}) {or_zero}", "blue"),
        count("With chart alarms", "In the current run.", f"count({alarms} > 0) {or_zero}", "orange"),
        count("With refused events", "See `stopline dead-letters`.", f"count({refused} > 0) {or_zero}", "orange"),
        grid(
            "Components",
            "Open components, trouble first. A run is decided when a bar is full. Choose a name to chart it below.",
            {
                "campaign": {},
                "component": {"links": [{"title": "Chart this component", "url": url}], "custom.minWidth": 160},
                "reason": {"custom.minWidth": 140},
                "unit": {},
            },
            Series(
                "Verdict",
                f"{_each(m.RUN_INFO, by=f'{COMPONENT}, reason, unit')} * on ({COMPONENT}) group_left () ({state})",
                words(_STATES),
            ),
            _progress("accept", f" unless {rejected} == 1"),  # a regressed run keeps the evidence of its accept
            _progress("reject"),
            Series("Failures", _each(m.FAILURES)),
            Series("Exposure", _each(m.EXPOSURE), {"unit": "short"}),
            Series("Alarms", alarms),
            Series("Refused", refused),
            Series("Guaranteed", _each(m.GUARANTEED), words({1: ("yes", "text"), 0: ("no", "orange")})),
            Series("Last event", f"{_each(m.LAST_EVENT)} * 1000", {"unit": "dateTimeFromNow"}),
        ),
        grid(
            "Signals",
            "Alarms and warnings that stand on open runs. `stopline status` explains each.",
            {"campaign": {}, "component": {}, "code": {}},
            Series("Stands", _each(m.SIGNAL, by=f"{COMPONENT}, code"), {"custom.hidden": True}),
            height=8,
            span=12,
        ),
        closed_table(),
    ]


def _component_panels() -> list[Any]:
    def line(name: str, query: str, style: Style | None = None) -> Series:
        return Series(name + " ({{campaign}})", query, style)

    patterns = {"accept": DASHED | _SIDES["accept"], "reject": DOTTED | _SIDES["reject"]}
    return [
        graph(
            "Failures",
            "The run is accepted at or below the accept line, and rejected at or above the reject line. "
            "`growth` has no lines, since it also weighs when failures came: see its evidence.",
            line("Failures", _chosen(m.FAILURES), colour("blue")),
            *(line(f"{side.capitalize()} line", _chosen(m.LINE, side), patterns[side]) for side in _SIDES),
        ),
        graph(
            "Evidence against its thresholds",
            "In natural logarithms. A side wins when its solid line reaches its broken one.",
            *(line(f"For {side}", _chosen(m.EVIDENCE, side), _SIDES[side]) for side in _SIDES),
            *(line(f"Needed to {side}", _chosen(m.THRESHOLD, side), patterns[side]) for side in _SIDES),
        ),
        graph(
            "Failure rate",
            "Failures per unit of exposure, as of the latest fit. Rates above the one shown are ruled out.",
            line("Fitted", _chosen(m.FITTED_RATE), colour("blue")),
            line("Shown", _chosen(m.RATE_SHOWN), colour("purple")),
            line("Objective", _chosen(m.OBJECTIVE), patterns["accept"]),
            span=8,
        ),
        graph("Exposure", "In the run's unit. Flat means no testing.", line("Exposure", _chosen(m.EXPOSURE)), span=8),
        graph(
            "Fitted parameters",
            "Of the latest fit. Under `auto`, the model can change.",
            line("{{model}} {{parameter}}", _each(m.FIT_PARAMETER, "", _CHOSEN, f"{COMPONENT}, model, parameter")),
            span=8,
        ),
        graph(
            "Sources",
            "Rigs and jobs. A round is tested once it awaits none of them.",
            line("{{state}}", _each(m.SOURCES, "", _CHOSEN, f"{COMPONENT}, state")),
            line("lost so far", _chosen(m.LOST_SOURCES), colour("red")),
            span=8,
        ),
        graph(
            "Waits",
            "How long a source has been awaited, and the feed quiet.",
            line("For a source", f"time() - {_chosen(m.AWAITED_SINCE)}"),
            line("For an event", f"time() - {_chosen(m.LAST_EVENT)}"),
            line("Counts as silent", _chosen(m.SILENT_AFTER), colour("orange") | DASHED),
            unit="s",
            span=8,
        ),
        graph(
            "Not tested",
            "Failures that were dismissed, left out by the policy or wait in a round, and events of another build.",
            line("{{cause}}", _each(m.LEFT_OUT, "", _CHOSEN, f"{COMPONENT}, cause")),
            line("waiting", _chosen(m.WAITING)),
            line("events set aside", _chosen(m.SET_ASIDE)),
            span=8,
        ),
    ]
