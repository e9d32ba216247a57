"""The signals that come from the statistics."""

from stopline.engine.assessment import Assessment
from stopline.presentation.numbers import amount

_CHART_SIGNAL_LASTS = 1.1  # until exposure has grown by a tenth


def assessment_signals(now: Assessment, unit: str) -> dict[str, str]:
    """By code: what to add to the contract's message for it."""
    found = {}
    for code, at in (("chart_alarm", now.monitors.alarm_at), ("chart_improvement", now.monitors.improvement_at)):
        if at is not None and now.exposure <= at * _CHART_SIGNAL_LASTS:
            found[code] = f" Latest at {amount(at, unit)}."
    if now.monitors.clusters.fired:
        found["clustering"] = " Count each incident once, and send coarse times as counts."
    if now.estimates.poor_fit:
        found["poor_fit"] = ""
    return found
