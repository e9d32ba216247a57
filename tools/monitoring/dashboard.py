"""The Grafana dashboard: the campaigns at a glance, the chosen components, then the service."""

import json
from typing import Any

from grafana_foundation_sdk.builders.dashboard import Dashboard, QueryVariable, Row
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DashboardCursorSync, VariableOption, VariableRefresh, VariableSort

from stopline.web.metrics import catalogue as m
from tools.monitoring.alerts import COMPONENT, SILENT_SECONDS
from tools.monitoring.panels import DATA_SOURCE, Series, Style, colour, count, graph, grid

# Both variables take several values, so Grafana escapes names for a regular expression.
_CAMPAIGNS = 'campaign=~"$campaign"'
_CHOSEN = _CAMPAIGNS + ', component=~"$component"'

_STATES = {3: ("✖ reject", "red"), 2: ("… continue", "blue"), 1: ("✔ accept", "green"), 0: ("○ watch", "text")}
_DASHED = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}}
_DOTTED = {"custom.lineStyle": {"fill": "dot", "dash": [0, 10]}}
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
        .with_variable(_variable("campaign", str(m.FAILURES)).include_all(True).all_value(".+").current(everything))
        .with_variable(_variable("component", f"{m.FAILURES}{{{_CAMPAIGNS}}}"))
    )
    for row, panels in (
        (Row("Campaigns"), _campaign_panels()),
        (Row("Component: $component").repeat("component"), _component_panels()),
        (Row("Service"), _service_panels()),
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


def _each(metric: m.Metric, matcher: str = "", scope: str = _CAMPAIGNS, by: str = COMPONENT) -> str:
    """One series a component, whichever worker owns it."""
    return f"max by ({by}) ({metric}{{{scope}{matcher and ', '}{matcher}}})"


def _chosen(metric: m.Metric, side: str = "") -> str:
    return _each(metric, side and f'side="{side}"', _CHOSEN)


def _words(names: dict[int, tuple[str, str]]) -> Style:
    options = {str(value): {"text": text, "color": shade} for value, (text, shade) in names.items()}
    return {"mappings": [{"type": "value", "options": options}], "custom.cellOptions": {"type": "color-text"}}


def _progress(side: str, but: str = "") -> Series:
    value, threshold = (_each(metric, f'side="{side}"') for metric in (m.EVIDENCE, m.THRESHOLD))
    bar = {"custom.cellOptions": {"type": "gauge", "mode": "basic"}, "custom.minWidth": 150}
    scale = {"unit": "percentunit", "decimals": 0, "min": 0, "max": 1, "noValue": "–"}
    return Series(f"Towards {side}", f"clamp({value} / {threshold}, 0, 1){but}", bar | scale | _SIDES[side])


def _campaign_panels() -> list[Any]:
    rejected, going, accepted = (_each(m.VERDICT, f'decision="{each}"') for each in ("reject", "continue", "accept"))
    watched = _each(m.RUN_INFO, 'reason="watching"')
    undecided = f"({going} == 1 unless {watched})"
    state = f"({rejected} == 1) * 3 or {undecided} * 2 or {accepted} == 1 or {watched} * 0"
    age = f"time() - {_each(m.LAST_EVENT)}"
    alarms, refused = _each(m.CHART_ALARMS), _each(m.REFUSED)
    # A count of nothing is 0 only while the service answers. Otherwise it is unknown.
    or_zero = f"or 0 * count({m.READY} == 1)"
    url = "/d/stopline?${__url_time_range}" + "".join(
        f"&var-{label}=${{__data.fields.{label}:percentencode}}" for label in ("campaign", "component")
    )
    return [
        count("Rejected", "Hold the release.", f"count({rejected} == 1) {or_zero}", "red"),
        count("Undecided", "These need more testing, or a policy.", f"count{undecided} {or_zero}", "blue"),
        count("Accepted", "These have enough evidence.", f"count({accepted} == 1) {or_zero}", "green"),
        count(
            "Silent",
            f"Undecided, with no event for {SILENT_SECONDS // 60} minutes.",
            f"count({age} > {SILENT_SECONDS} and {undecided}) {or_zero}",
            "orange",
        ),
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
                _words(_STATES),
            ),
            _progress("accept", f" unless {rejected} == 1"),  # a regressed run keeps the evidence of its accept
            _progress("reject"),
            Series("Failures", _each(m.FAILURES)),
            Series("Exposure", _each(m.EXPOSURE), {"unit": "short"}),
            Series("Alarms", alarms),
            Series("Refused", refused),
            Series("Guaranteed", _each(m.GUARANTEED), _words({1: ("yes", "text"), 0: ("no", "orange")})),
            Series("Last event", f"{_each(m.LAST_EVENT)} * 1000", {"unit": "dateTimeFromNow"}),
        ),
    ]


def _component_panels() -> list[Any]:
    def line(name: str, query: str, style: Style | None = None) -> Series:
        return Series(name + " ({{campaign}})", query, style)

    patterns = {"accept": _DASHED | _SIDES["accept"], "reject": _DOTTED | _SIDES["reject"]}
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
            "Failures per unit of exposure, as of the latest fit.",
            line("Fitted", _chosen(m.FITTED_RATE), colour("blue")),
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
    ]


def _service_panels() -> list[Any]:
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
            "Dead letters",
            "Since each worker started.",
            Series("naming a component", f'sum({m.DEAD_LETTERS}{{attributed="true"}})'),
            Series("naming none", f'sum({m.DEAD_LETTERS}{{attributed="false"}})'),
            span=8,
        ),
        graph("Ready workers", "Recovered and consuming.", Series("ready", f"sum({m.READY})"), span=8),
        graph(
            "Open components",
            "By worker. Those past --max-metric-components are missing from the panels above.",
            Series("{{instance}}", str(m.LIVE_COMPONENTS)),
            Series("left out of the metrics", f"sum({m.OMITTED_COMPONENTS})", colour("orange") | _DASHED),
            span=8,
        ),
    ]
