"""A chart as plotly's data, in a card with its key and axis titles.

Plotly reads its labels as HTML, so users' units stay in the card, and their builds' names are escaped.
Colours are the names of the style sheet's variables, which the browser fills in for its theme.
"""

from collections.abc import Iterable
from html import escape
from typing import Any

from pydantic_core import to_json

from stopline.contract.record import RunRecord
from stopline.web.page.dates import date_of
from stopline.web.page.markup import Element, element

Points = Iterable[tuple[float, float | None]]

_DATE_TICKS = 4
_LONGEST_BUILD = 14
_LABEL_ROOM = 0.05  # of the axis, between two builds' names


class Plot:
    """Whatever is drawn without a name stays out of the key."""

    def __init__(self, name: str, title: str, y_title: str, record: RunRecord) -> None:
        self._name, self._title, self._y_title, self._record = name, title, y_title, record
        self._traces: list[dict[str, Any]] = []
        self._key: dict[str, Element] = {}
        self.x_axis: dict[str, Any] = {"rangemode": "tozero"}
        self.y_axis: dict[str, Any] = {}

    def line(self, name: str | None, points: Points, colour: str, dash: str = "solid", steps: bool = False) -> None:
        style = {"color": colour, "dash": dash, "width": 2 if dash == "solid" else 1.5}
        self._add(name, points, f"{colour}.{dash}", mode="lines", line=style | {"shape": "hv" if steps else "linear"})

    def marks(self, name: str, points: Points, colour: str, symbol: str = "circle", size: int = 11) -> None:
        marker = {"color": colour, "symbol": symbol, "size": size, "line": {"color": "card", "width": size // 8}}
        self._add(name, points, f"{colour}.{symbol}", mode="markers", marker=marker, cliponaxis=False)

    def decision(self, decision: str, exposure: float, height: float) -> None:
        name, symbol = ("Accepted", "diamond") if decision == "accept" else ("Rejected", "x")
        self.marks(name, [(exposure, height)], decision, symbol, 13)

    def area(self, name: str | None, lower: Points, upper: Points, colour: str) -> None:
        """The region between two lines."""
        outline = [point for point in (*lower, *reversed(list(upper))) if point[1] is not None]
        style = {"fill": "toself", "fillcolor": f"{colour}-wash"}
        self._add(name, outline, f"{colour}.area", mode="none", **style)

    def card(self, caption: str) -> Element:
        drawn = [x for trace in self._traces for x in trace["x"]] or [0.0]
        first, last = self.x_axis.get("range", (min(drawn), max(drawn)))
        x_axis = self.x_axis | self._date_ticks(first, last)
        figure = {"data": self._traces, "xaxis": x_axis, "yaxis": self.y_axis, **self._builds(first, last)}
        return element(
            "figure.card.chart",
            element("h3", self._title),
            element("ul.key", list(self._key.values())),
            element("p.axis", self._y_title),
            element(
                "div.plot",
                data_figure=to_json(figure, inf_nan_mode="null").decode(),
                role="img",
                aria_label=f"{self._title}: {', '.join(self._key)}",
            ),
            element("p.axis.across", self._x_title()),
            element("figcaption", caption),
            data_key=self._name,
        )

    def _x_title(self) -> str:
        if (dates := self._record.dates) is None:
            return f"Testing, in {self._record.status.unit}"
        return "Date" + ", leaving out days with no testing" * ("0" in dates.workdays or bool(dates.holidays))

    def _date_ticks(self, first: float, last: float) -> dict[str, Any]:
        """The axis stays one of exposure, so that a slope is a rate across weekends too."""
        places = [first + (last - first) * (step + 0.25) / _DATE_TICKS for step in range(_DATE_TICKS)]
        ticks = {day: place for place in places if (day := date_of(self._record, place))}
        return {"tickvals": list(ticks.values()), "ticktext": list(ticks), "ticks": "outside"} if ticks else {}

    def _builds(self, first: float, last: float) -> dict[str, Any]:
        """A line where each build was first seen. Where names would overlap, the later one is kept."""
        builds = [each for each in self._record.status.builds if first <= each.since <= last]
        if not any(each.since for each in builds):
            return {}
        self._key["New build"] = element("li", element("i.swatch.muted.upright"), "New build")
        shapes, names, free_below = [], [], float("inf")
        for each in reversed(builds):
            line = {"color": "muted", "width": 1, "dash": "dot"}
            shapes.append(
                {"type": "line", "x0": each.since, "x1": each.since, "yref": "paper", "y0": 0, "y1": 1, "line": line}
            )
            if each.since < free_below:
                name = each.build if len(each.build) <= _LONGEST_BUILD else each.build[: _LONGEST_BUILD - 1] + "…"
                place = {"x": each.since, "xanchor": "left", "y": 1, "yref": "paper", "yanchor": "top"}
                names.append(place | {"text": escape(name, quote=False), "textangle": -90, "showarrow": False})
                free_below = each.since - _LABEL_ROOM * (last - first)
        return {"shapes": shapes, "annotations": names}

    def _add(self, name: str | None, points: Points, swatch: str, **style: Any) -> None:
        pairs = list(points)
        if all(y is None for _, y in pairs):
            return
        trace = {
            "name": name,
            "x": [_rounded(x) for x, _ in pairs],
            "y": [None if y is None else _rounded(y) for _, y in pairs],
        }
        if name is None or "fill" in style:
            style["hoverinfo"] = "skip"
        elif self._record.dates is not None:
            style["customdata"] = [date_of(self._record, x) for x, _ in pairs]
            style["hovertemplate"] = f"{name}: %{{y:,.4~r}} on %{{customdata}}<extra></extra>"
        else:
            style["hovertemplate"] = f"{name}: %{{y:,.4~r}} at %{{x:,.5~r}}<extra></extra>"
        self._traces.append(trace | style)
        if name is not None:
            self._key[name] = element("li", element(f"i.swatch.{swatch}"), name)


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
