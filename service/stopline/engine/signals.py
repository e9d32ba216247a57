"""The alarms and warnings that stand on a run."""

from stopline.engine.run import Run
from stopline.presentation.numbers import amount, counted

_CHART_SIGNAL_LASTS = 1.1  # until exposure has grown by a tenth


def signals(run: Run) -> dict[str, str]:
    """By code: what to add to the contract's message for it."""
    now, positions, found = run.assessment, run.positions, {}
    for code, at in (("chart_alarm", now.monitors.alarm_at), ("chart_improvement", now.monitors.improvement_at)):
        if at is not None and now.exposure <= at * _CHART_SIGNAL_LASTS:
            found[code] = f" Latest at {amount(at, positions.unit)}."
    if now.monitors.clusters.fired:
        found["clustering"] = " Count each incident once, and send coarse times as counts."
    if now.estimates.poor_fit:
        found["poor_fit"] = ""
    if positions.gap_count:
        found["gap"] = f" Gaps so far: {positions.gap_count:,}."
    if positions.doubtful:
        found["doubtful_origin"] = " `reset` again, with an `at`."
    if now.late:
        found["late_failures"] = f" So far: {now.late:,}."
    if now.untested:
        found["untested_failures"] = f" Waiting: {now.untested:,}."
    if now.refused:
        found["refused"] = f" They count as {counted(now.refused, 'failure')}; `stopline dead-letters` says why."
    if run.policy_ignored:
        found["policy_ignored"] = ""
    return found
