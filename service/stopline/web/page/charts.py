"""A run's charts: failures against the lines, the evidence, the fit with its forecast, and the control chart."""

from itertools import accumulate
from math import ceil, floor, inf

import numpy as np

from stopline.contract.record import RunRecord
from stopline.contract.status import Status
from stopline.presentation.curves import curve_shape, curve_values
from stopline.presentation.numbers import amount, is_runs
from stopline.rules.rule import Rule
from stopline.stats.chart import IN_CONTROL, ChartPoint, chart, with_streaks
from stopline.stats.history import History
from stopline.stats.models import curve
from stopline.stats.prediction import predict
from stopline.web.page.arms_chart import arms_chart
from stopline.web.page.control_chart import control_chart
from stopline.web.page.evidence_chart import evidence_chart
from stopline.web.page.markup import Element, element
from stopline.web.page.plot import Plot

_AHEAD = 0.5  # the forecast's length, as a share of the exposure so far
_BAND_POINTS = 12
_CURVE_POINTS = 80
_LOOK_AHEAD = 4  # an accept further off than this many times the exposure would squeeze out the history
_PAST_DECISION = 4
_HEADROOM = 1.12
_NO_BAND = "The data cannot bear a forecast."


def failures_chart(record: RunRecord) -> Element | None:
    if not _has_history(record):
        return None
    return _failures(record) if record.status.arms is None else arms_chart(record)


def statistical_charts(record: RunRecord) -> list[Element]:
    """Those that the run has something for."""
    status = record.status
    if not _has_history(record):
        return []
    stretches = [(each.start, each.end, each.failures) for each in record.stretches]
    history = History.of(record.times, stretches, status.exposure)
    drawn = [evidence_chart(record)]
    if status.arms is not None:
        return [each for each in drawn if each is not None]  # a fit would pool the two arms
    if status.fit is not None and status.fit.params is not None:
        model, params = status.fit.model, status.fit.params
        points = with_streaks(chart(history, model, params, status.parsed_policy().limits), history, model, params)
        drawn.append(_fit(record, history, model, params))
        if _once_a_run(status, history) and _cannot_alarm(points):
            points = []
        drawn += [control_chart(record, [each for each in points if each.counted == kind]) for kind in (False, True)]
    else:
        drawn.append(_no_fit(status))
    return [each for each in drawn if each is not None]


def _once_a_run(status: Status, history: History) -> bool:
    return is_runs(status.unit) and history.at_most_one_a_unit()


def _cannot_alarm(points: list[ChartPoint]) -> bool:
    """Whether each stretch would be within its limit even if every run in it failed. Calm would then mean nothing."""
    starts = [0.0, *(each.exposure for each in points)]
    return all(
        each.counted and each.state == IN_CONTROL and each.upper >= each.exposure - start
        for start, each in zip(starts, points, strict=False)
    )


def _has_history(record: RunRecord) -> bool:
    return bool(record.path and (record.status.exposure or record.status.failures))


def staircase(record: RunRecord) -> list[tuple[float, float]]:
    """Failures so far, from 0 to now. A counted stretch's failures step up at its end."""
    rises = sorted([(at, 1) for at in record.times] + [(each.end, each.failures) for each in record.stretches])
    totals = list(accumulate(failures for _, failures in rises))
    steps = [(at, total) for (at, _), total in zip(rises, totals, strict=True)]
    return [(0, 0), *steps, (record.status.exposure, totals[-1] if totals else 0)]


def _grid(end: float, points: int = _CURVE_POINTS) -> list[float]:
    """Denser near 0, where curves bend most."""
    return [end * (step / points) ** 1.5 for step in range(points + 1)]


def _failures(record: RunRecord) -> Element:
    status, steps = record.status, staircase(record)
    plot = Plot("failures", "Failures so far", "Failures", record)
    now, total = steps[-1]
    wait = (status.under_test and status.forecast and status.forecast.exposure_to_accept) or inf
    ahead = wait if wait <= _LOOK_AHEAD * now else 0.0
    top, caption = total, "Each step is a failure. The flatter the line, the lower the rate."
    rule = status.parsed_policy().rule()
    if rule.allows_no_failure():
        caption = "Any failure rejects the run, even after the accept."
        edge = [(0.0, 1.0), (now + ahead, 1.0)]
        plot.area(None, edge, [(x, _HEADROOM * max(top, 4)) for x, _ in edge], "reject")
        plot.line("Reject line", edge, "reject", "dashdot")
    elif status.accept_line is None and (objective := rule.target_rate()) is not None:
        top = max(total, min(_slope_guides(plot, rule, objective, now, total), 2 * total))
        caption = (
            "To be accepted, the line must stay flatter than the target's slope for long enough. "
            "This test has no fixed lines: the evidence decides."
        )
    elif lines := _lines(record, ahead):
        caption, end = "", now + ahead
        if accepted := record.accepted_at or (status.decided_at if status.decision == "accept" else None):
            # Zones drawn on from there would show later failures, and even a regression, as acceptable.
            lines = _until(lines, accepted.exposure)
            caption += " After the accept, only the pace of new failures matters."
        elif status.decided_at and 0 < _PAST_DECISION * status.decided_at.exposure < now:
            end = _PAST_DECISION * status.decided_at.exposure
            plot.x_axis = {"range": [0, end]}
            caption += f" Only the first {amount(end, status.unit)} are shown."
        if status.reason == "budget_exhausted":
            caption += " This run reached the end of its budget first."
        top = max(y for x, y in steps if x <= end)
        top = max(top, min(float(np.interp(end, [x for x, _, _ in lines], [y for _, _, y in lines])), 3 * top + 10))
        if lines[0][0] == lines[-1][0]:
            top = max(top, lines[-1][2])
        caption = _zones(plot, lines, _HEADROOM * max(top, 4)) + caption
    plot.line("Failures", steps, "ink", steps=True)
    if status.decision == "accept" and status.has_signal("recent_failures"):
        plot.marks("Held", [(now, total)], "warn", "x", 13)
    if ahead:
        plot.line(None, [(now, total), (now + ahead, total)], "muted", "dot")
        plot.marks("Accept, if nothing fails", [(now + ahead, total)], "accept", "diamond-open")
    if record.accepted_at is not None and status.decision == "reject":
        plot.decision("accept", record.accepted_at.exposure, record.accepted_at.failures)
    if status.decided_at is not None:
        plot.decision(status.decision, status.decided_at.exposure, status.decided_at.failures)
    top = _HEADROOM * max(top, 4)
    plot.y_axis = {"range": [-0.02 * top, top]} | ({"dtick": 1} if top < 8 else {})
    return plot.card(caption)


def _lines(record: RunRecord, ahead: float) -> list[tuple[float, float, float]]:
    """Exposure, accept line and reject line: as they were, and as they will be for `ahead` more."""
    status = record.status
    lines = [(each.exposure, each.accept_line, each.reject_line) for each in record.path]
    evidence = status.parsed_policy().rule().untried_evidence()
    if evidence.continuous and status.accept_line is not None:
        # A withdrawn accept may have moved the lines.
        shift = status.accept_line - (evidence.lines(status.exposure)[0] or 0)
        # They follow from the policy, so a curved line can be drawn where the path has no points.
        since = status.exposure if abs(shift) > 1e-6 else 0.0
        lines = [each for each in lines if each[0] < since]
        for further in _grid(status.exposure + ahead - since):
            low, high = evidence.lines(since + further)
            if low is not None and high is not None:
                lines.append((since + further, low + shift, high + shift))
    return [(x, low, high) for x, low, high in lines if low is not None and high is not None]


def _zones(plot: Plot, lines: list[tuple[float, float, float]], top: float) -> str:
    """Draw where a run is accepted and rejected, and say how to read it."""
    accept, reject = [(x, y) for x, y, _ in lines], [(x, y) for x, _, y in lines]
    if lines[0][0] == lines[-1][0]:
        plot.marks("Rejected from here up", reject[-1:], "reject")
        plot.marks("Accepted from here down", accept[-1:], "accept")
        return "It has been judged only once, against the two dots."
    plot.area(None, reject, [(x, max(y, top)) for x, y in reject], "reject")
    plot.line("Reject line", reject, "reject", "dashdot")
    if max(y for _, y in accept) < 0.01 * top:  # out of sight below the axis
        return "Reaching the red zone rejects the run. Enough testing with few failures accepts it."
    plot.area(None, [(x, min(y, 0)) for x, y in accept], accept, "accept")
    plot.line("Accept line", accept, "accept", "dash")
    return "Reaching the red zone rejects the run, and reaching the green one accepts it."


def _until(lines: list[tuple[float, float, float]], end: float) -> list[tuple[float, float, float]]:
    places, lows, highs = zip(*lines, strict=True)
    last = end, float(np.interp(end, places, lows)), float(np.interp(end, places, highs))
    return [*(each for each in lines if each[0] < end), last]


def _slope_guides(plot: Plot, rule: Rule, objective: float, now: float, total: float) -> float:
    """Draw the ceiling and the objective's slope, and return how high the slope reaches."""
    if (ceiling := rule.ceiling_count()) is not None:
        plot.line("Ceiling", [(x, ceiling(x)) for x in _grid(now)], "reject", "dashdot")
    # Short, and through the latest point, so that it cannot be taken for a line to cross.
    slope = [(now + step, total + objective * step) for step in (-now / 6, now / 6)]
    plot.line("Slope of the target", slope, "accept", "dash")
    return slope[-1][1]


def _fit(record: RunRecord, history: History, model: str, params: dict[str, float]) -> Element:
    status, steps, fitted = record.status, staircase(record), curve(model, params)
    plot = Plot("fit", "Fit and forecast", "Failures", record)
    now, total = steps[-1]
    spans, policy = _grid(_AHEAD * now, _BAND_POINTS), status.parsed_policy()
    assert status.fit is not None and status.forecast is not None
    once_a_run = _once_a_run(status, history)
    highest = 1.0 if once_a_run else inf
    if once_a_run:
        spans = sorted({float(ceil(each)) for each in spans})
    band = predict(history, policy.model, policy.given_params(), spans[1:], status.forecast.burst, highest)
    if status.forecast.rate is None:
        band = []
    lower = [(now, total), *((now + each.span, total + each.fewest) for each in band)]
    upper = [(now, total), *((now + each.span, total + each.most) for each in band)]
    as_of = amount(status.forecast.as_of.exposure, status.unit)
    caption = f"The curve is that of {curve_shape(model)}."
    if band:
        plot.area("90% prediction interval", lower, upper, "continue")
        last = band[-1]
        expected = f"{min(ceil(last.fewest), floor(last.most)):,} to {floor(last.most):,}" if last.most >= 1 else "no"
        caption += (
            f" If testing goes on as it has, expect {expected} more failures in {amount(last.span, status.unit)}."
        )
    if len(band) < len(spans) - 1:
        caption += (
            " The data cannot bear a longer forecast." if band else " " + status.forecast.why_not.get("rate", _NO_BAND)
        )
    caption += f" Model {model} ({curve_values(params)}), last fitted by {status.fit.estimator} at {as_of}."
    plot.line("Failures", steps, "muted", steps=True)
    plot.line("Fitted", [(x, fitted.mean(x)) for x in _grid(now)], "continue")
    if band:
        ahead = [(now + each.span, total + min(fitted.expected(now, each.span), each.most)) for each in band]
        plot.line("Forecast", [(now, total), *ahead], "continue", "dash")
    plot.y_axis = {"rangemode": "tozero"}
    return plot.card(caption)


def _no_fit(status: Status) -> Element:
    why = status.fit.note if status.fit and status.fit.note else "A model is first fitted at the fifth failure."
    return element("div.card.chart.absent", element("h3", "Fit, forecast and control chart"), element("p", why))
