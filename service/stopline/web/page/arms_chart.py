"""A comparison's failures, with a line for each arm."""

from bisect import bisect_right

from stopline.contract.record import RunRecord
from stopline.presentation.estimates import arm_rates
from stopline.web.page.markup import Element
from stopline.web.page.plot import Plot


def arms_chart(record: RunRecord) -> Element:
    status = record.status
    assert status.arms is not None
    plot, highest = Plot("failures", "Failures of each arm", "Failures", record), 0
    arms = (
        ("control", status.arms.control, "muted", "dash"),
        ("candidate", status.arms.candidate, "continue", "solid"),
    )
    for name, arm, colour, dash in arms:
        steps = _steps(record, name, arm.failures)
        plot.line(name.capitalize(), steps, colour, dash, steps=True)
        highest = max(highest, arm.failures)
    plot.y_axis = {"rangemode": "tozero"} | (
        {"dtick": 1, "range": [-0.1, max(highest, 4) + 0.5]} if highest < 8 else {}
    )
    totals = " ".join(f"{name}: {basis}." for name, _, basis in arm_rates(status))
    return plot.card(f"{totals} The axis counts the testing of both. An arm that is tested more will fail more.")


def _steps(record: RunRecord, arm: str, total: int) -> list[tuple[float, float]]:
    """Only the latest failures are kept, so the line is counted back from the arm's total."""
    now, ends = record.status.exposure, sorted(each.end for each in record.stretches)
    rises = []
    for failure in record.failures:
        # It is tested at the end of its round. One whose round is still open is not in the total.
        if failure.arm == arm and failure.counted and (place := bisect_right(ends, failure.position)) < len(ends):
            rises.append((ends[place], failure.counted))
    steps: list[tuple[float, float]] = [(now, total)]
    for at, failures in reversed(rises):
        if total >= failures:
            steps.append((at, total))
            total -= failures
    return [*([] if total else [(0.0, 0.0)]), *reversed(steps)]
