"""The alarms and warnings that stand on a run."""

from itertools import islice
from typing import Any

from stopline.engine.assessment_signals import assessment_signals
from stopline.engine.run import Run
from stopline.presentation.numbers import counted, some_of

NAMES_SHOWN = 5
_EMPTY_REPORTS = 3


def signals(run: Run) -> dict[str, str]:
    """By code: what to add to the contract's message for it."""
    now, positions = run.assessment, run.positions
    found = {"recent_failures": ""} if run.held() else {}
    found |= assessment_signals(now, positions.unit)
    if positions.gap_count:
        found["gap"] = f" Gaps so far: {positions.gap_count:,}."
    if positions.doubtful:
        found["doubtful_origin"] = " `reset` again, with an `at`."
    if run.ids_in_doubt():
        found["reused_ids"] = " Some were NOT counted. `reset` again, and give the events new ids, or their `build`."
    elif run.reuse is not None and run.reuse.counted:
        found["reused_ids"] = (
            f" They name a new build, so {run.reuse.counted:,} counted; clean testing with old ids did not. "
            "Give each build its own ids. If an old log was sent again, `reset` with its last `at`."
        )
    if now.late:
        found["late_failures"] = f" So far: {now.late:,}."
    if now.untested:
        found["untested_failures"] = f" Waiting: {now.untested:,}."
    if now.refused:
        found["refused"] = f" They count as {counted(now.refused, 'failure')}; `stopline dead-letters` says why."
    if run.policy_ignored:
        found["policy_ignored"] = ""
    if run.small_runs:
        count, tests, usual = run.small_runs
        found["small_run"] = f" The latest ran {tests:,} of the usual {usual:,}; such runs so far: {count:,}."
    if run.calendar_time:
        found["calendar_time"] = " Give --workdays, --effort or --effort-column."
    if run.builds.set_aside:
        found["set_aside"] = f" So far: {run.builds.set_aside:,}."
    if run.ends_at_failures:
        found["stretch_ends_at_failure"] = " Fix each stretch's length beforehand, and send it as a `progress`."
    if run.history.fold.counting.incident_reused:
        found["incident_reused"] = " Dismiss it again if it is the same outage, or restore it."
    if reject := reject_before(run):
        found["reset_after_reject"] = f" Run {reject['run']} ended with {counted(reject['failures'], 'failure')}."
    return found | _of_sources(run) if run.sources.active else found


def reject_before(run: Run) -> dict[str, Any] | None:
    """The last earlier run that was decided, if it was rejected."""
    decided = [each for each in run.earlier_runs if each["decision"] != "continue"]
    return decided[-1] if decided and decided[-1]["decision"] == "reject" else None


def _of_sources(run: Run) -> dict[str, str]:
    sources, found = run.sources, {}
    if sources.unannounced:
        found["unannounced"] = f" Reports so far: {sources.unannounced:,}. `stopline exec` joins first."
    if sources.empty_reports >= _EMPTY_REPORTS and not (sources.exposure or run.builds.set_aside):
        found["no_exposure"] = " Give each `progress` and `leave` an `elapsed`, or the source's `at`."
    if sources.jumped is not None:
        found["exposure_jump"] = (
            f" See {sources.jumped}. Check its unit; if it is right, let it `leave` and `join` again."
        )
    for code, names in (("source_stands_out", sources.standing_out), ("sources_dropped_out", sources.dropped_out)):
        if names:
            found[code] = f" See {some_of(list(islice(names, NAMES_SHOWN)), NAMES_SHOWN, len(names))}."
    return found
