"""The kinds of panel that the dashboard is made of."""

from string import ascii_uppercase
from typing import Any, NamedTuple

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.models.common import BigValueColorMode, BigValueGraphMode, DataSourceRef, LineInterpolation
from grafana_foundation_sdk.models.dashboard import DataTransformerConfig, DynamicConfigValue, Threshold
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

DATA_SOURCE = DataSourceRef(type_val="prometheus", uid="stopline-prometheus")

Style = dict[str, Any]  # a field's settings, by Grafana's names for them

DASHED = {"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}}
DOTTED = {"custom.lineStyle": {"fill": "dot", "dash": [0, 10]}}


class Series(NamedTuple):
    name: str
    query: str
    style: Style | None = None


def colour(name: str) -> Style:
    return {"color": {"mode": "fixed", "fixedColor": name}}


def count(title: str, description: str, query: str, above_zero: str) -> stat.Panel:
    """One number, coloured unless it is 0."""
    steps = [Threshold(None, "text"), Threshold(1, above_zero)]
    return (
        stat.Panel()
        .title(title)
        .description(description)
        .datasource(DATA_SOURCE)
        .with_target(_query(0, query).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .thresholds(dashboard.ThresholdsConfig().steps(steps))
        .color_mode(BigValueColorMode.VALUE)
        .graph_mode(BigValueGraphMode.NONE)
        .decimals(0)
        .span(3)
        .height(4)
    )


def words(names: dict[int, tuple[str, str]]) -> Style:
    """Show each value as its text, in its colour."""
    options = {str(value): {"text": text, "color": shade} for value, (text, shade) in names.items()}
    return {"mappings": [{"type": "value", "options": options}], "custom.cellOptions": {"type": "color-text"}}


def graph(title: str, description: str, *series: Series, unit: str = "short", span: int = 12) -> timeseries.Panel:
    panel = (
        timeseries.Panel()
        .title(title)
        .description(description)
        .datasource(DATA_SOURCE)
        .unit(unit)
        .line_width(2)
        .line_interpolation(LineInterpolation.STEP_AFTER)
        .legend(common.VizLegendOptions().show_legend(True))
        .span(span)
        .height(8)
    )
    for index, each in enumerate(series):
        panel.with_target(_query(index, each.query).range().legend_format(each.name))
        if each.style:
            panel.override_by_query(ascii_uppercase[index], _properties(each.style))
    return panel


def grid(
    title: str,
    description: str,
    labels: dict[str, Style],
    *columns: Series,
    sort_by: int = 0,
    height: int = 12,
    span: int = 24,
) -> table.Panel:
    """A row for each set of labels, sorted by one column, highest first."""
    fields = {f"Value #{ascii_uppercase[index]}": column for index, column in enumerate(columns)}
    if len(columns) == 1:  # Grafana adds a query's letter only if there are several
        fields = {"Value": columns[0]}
    first, *others = fields
    order = {name: place for place, name in enumerate([first, *labels, *others])}
    panel = (
        table.Panel()
        .title(title)
        .description(description)
        .datasource(DATA_SOURCE)
        .filterable(True)
        .min_width(90)
        .with_transformation(DataTransformerConfig("merge", options={}))
        .with_transformation(
            DataTransformerConfig("sortBy", options={"sort": [{"field": list(fields)[sort_by], "desc": True}]})
        )
        .with_transformation(
            DataTransformerConfig("organize", options={"excludeByName": {"Time": True}, "indexByName": order})
        )
        .span(span)
        .height(height)
    )
    for label, style in labels.items():
        panel.override_by_name(label, _properties({"displayName": label.capitalize(), **style}))
    for index, (field, column) in enumerate(fields.items()):
        panel.with_target(_query(index, column.query).instant().format(PromQueryFormat.TABLE))
        panel.override_by_name(field, _properties({"displayName": column.name, **(column.style or {})}))
    return panel


def _query(index: int, query: str) -> prometheus.Dataquery:
    return prometheus.Dataquery().datasource(DATA_SOURCE).ref_id(ascii_uppercase[index]).expr(query)


def _properties(style: Style) -> list[DynamicConfigValue]:
    return [DynamicConfigValue(name, value) for name, value in style.items()]
