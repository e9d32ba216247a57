"""The control chart, of the gaps between failures or of the counts in stretches."""

from math import log10

from stopline.contract.record import RunRecord
from stopline.stats.chart import ALARM, IMPROVEMENT, IN_CONTROL, STREAK, ChartPoint
from stopline.web.page.markup import Element
from stopline.web.page.plot import Plot

_JUDGED_BY = (
    "The limits follow the run's own latest fit, not its target, so a run that fails steadily stays within them. "
    "Live alarms use the fit made before each point."
)


def control_chart(record: RunRecord, points: list[ChartPoint]) -> Element | None:
    """The points are all counts or all gaps. Gaps too short for the scale lie on its floor."""
    if not points:
        return None
    counted, floor = points[0].counted, 0.0
    if counted:
        plot = Plot("counts", "Control chart of counts", "Failures in each stretch", record)
        caption = "A count above the upper limit is more than chance explains."
        plot.y_axis = {"rangemode": "tozero"}
    else:
        plot = Plot("gaps", "Control chart", "Gap since the last failure, in expected failures", record)
        caption = "A gap under the lower limit means that failures came faster than chance explains."
        floor = min(each.value for each in points if each.value > 0) if any(each.value for each in points) else 1.0
        floor = max(min(floor, points[0].lower) / 3, points[0].lower / 1000)
        ceiling = max(points[0].upper, *(each.value for each in points))
        plot.y_axis = {"type": "log", "dtick": 1, "range": [log10(floor) - 0.1, log10(ceiling) + 0.3]}
    # In a long run only the latest failures keep their gaps.
    first = (
        points[0]._replace(exposure=0)
        if points[0].exposure < points[-1].exposure / 2 or len(points) < 50
        else points[0]
    )
    plot.x_axis = {}
    ends = [first, *points] if counted else [first, points[-1]]
    uppers, lowers = [(each.exposure, each.upper) for each in ends], [(each.exposure, each.lower) for each in ends]
    plot.line("Alarm limit", uppers if counted else lowers, "reject", "dashdot")
    plot.line("Improvement limit", lowers if counted else uppers, "accept", "dash")
    ties = [each for each in points if not counted and each.value == 0]
    for state, name, colour, symbol, size in (
        (IN_CONTROL, "Within the limits", "continue", "circle", 6 if len(points) < 200 else 4),
        (IMPROVEMENT, "Improvement", "accept", "diamond", 11),
        (STREAK, "Too many in a row", "warn", "x", 9),
        (ALARM, "Alarm", "reject", "x", 11),
    ):
        chosen = (each for each in points if each.state == state and (counted or each.value > 0))
        plot.marks(name, [(each.exposure, max(each.value, floor)) for each in chosen], colour, symbol, size)
    plot.marks("Same instant", [(each.exposure, floor) for each in ties], "muted", "diamond-open", 7)
    if any(each.state == STREAK for each in points):
        caption += (
            " So are several failures in quick succession, even if each is within the limits."
            if counted
            else " So do several short gaps in a row."
        )
    return plot.card(f"{caption} {_JUDGED_BY}")
