"""A chart as plotly's data, in a card with its key and axis titles.

Plotly reads its labels as HTML, so it is given numbers and our own words only. Users' units stay in the card.
Colours are the names of the style sheet's variables, which the browser fills in for its theme.
"""

from collections.abc import Iterable
from typing import Any

from pydantic_core import to_json

from stopline.web.page.markup import Element, element

Points = Iterable[tuple[float, float | None]]


class Plot:
    """Whatever is drawn without a name stays out of the key."""

    def __init__(self, name: str, title: str, y_title: str, unit: str) -> None:
        self._name, self._title, self._y_title, self._unit = name, title, y_title, unit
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
        figure = {"data": self._traces, "xaxis": self.x_axis, "yaxis": self.y_axis}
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
            element("p.axis.across", "Exposure, in ", element("bdi", self._unit)),
            element("figcaption", caption),
            data_key=self._name,
        )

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
        else:
            style["hovertemplate"] = f"{name}: %{{y:,.4~g}} at %{{x:,.5~g}}<extra></extra>"
        self._traces.append(trace | style)
        if name is not None:
            self._key[name] = element("li", element(f"i.swatch.{swatch}"), name)


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")
