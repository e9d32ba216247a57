"""`stopline exec`: run one CI job, and report it whatever happens."""

import os
import shlex
from pathlib import Path
from typing import Any

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.jobs.ci_systems import ci_job
from stopline.cli.jobs.foreground import Cancellation, run_in_foreground
from stopline.cli.jobs.fresh_reports import FreshReports
from stopline.cli.jobs.identity import LABEL, Identity, arm_option, identity_of, min_tests_option, shard_option
from stopline.cli.jobs.job_reporter import JobReporter
from stopline.cli.jobs.outcomes import EXPOSURE_UNITS, Outcome, outcome_of
from stopline.cli.options import Duration, Policies, option, policy_options
from stopline.cli.text import note, plain, warn
from stopline.contract.events import Event
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.contract.units import SECONDS_IN, conversion
from stopline.feeds.names import usable_name
from stopline.feeds.options import ExposureKind, ReadOptions, Retries
from stopline.presentation.numbers import counted

# Seconds of silence. A running job shows life four times in each, but a shard may wait long for a runner.
_LOST_AFTER, _SHARD_LOST_AFTER, _PAST_TIME_LIMIT = 900.0, 3600.0, 10.0


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("words", nargs=-1, required=True, metavar="-- COMMAND...")
@option("--campaign", default=DEFAULT_CAMPAIGN, metavar="NAME", help="The campaign to report under.")
@option("--component", metavar="NAME", help="The component to report as.  [default: the report's stem, or the command]")
@option("--report", multiple=True, metavar="PATH", help="A file, directory or glob that COMMAND writes. Repeatable.")
@min_tests_option
@shard_option
@option("--build", type=LABEL, help="What is under test.  [default: the CI job's commit]")
@option("--run-id", type=LABEL, metavar="ID", help="Jobs with one id are one run.  [shards: the CI pipeline's]")
@arm_option
@option("--time-limit", type=Duration(), help="End a job that takes longer, and count it as a failure.")
@option(
    "--lost-after",
    type=Duration(),
    help="Count a failure if the job is killed, or no further shard begins, for this long.  [default: 15m; shards 1h]",
)
@option("--patience", type=Duration(), default="20s", help="How long to keep trying a service that has gone away.")
@option(
    "--exposure",
    type=click.Choice(list(EXPOSURE_UNITS), case_sensitive=False),
    help="What counts as exposure.  [default: what the policy counts, or runs]",
)
@option(
    "--retries",
    type=click.Choice(["count", "ignore"], case_sensitive=False),
    default="count",
    help="Whether a test that failed and then passed is a failure.",
)
@policy_options
@service_options
def command(
    words: tuple[str, ...],
    campaign: str,
    component: str | None,
    report: tuple[str, ...],
    min_tests: int | None,
    shard: str | None,
    build: str | None,
    run_id: str | None,
    arm: str | None,
    time_limit: float | None,
    lost_after: float | None,
    patience: float,
    exposure: ExposureKind | None,
    retries: Retries,
    policies: Policies,
    service: Service,
) -> None:
    """Tell the service that a job begins, run COMMAND, report how it went, and exit as it did.

    A crash, a signal, the time limit, a missing or stale report, a run of no tests, and a non-zero exit with a clean
    report are all failures. A retry adds no clean run. If the service is away, COMMAND still runs. The build and the
    run id come from GitHub Actions, GitLab, Jenkins or Buildkite.

    \b
      stopline exec --campaign r42 --component api --report junit.xml -- pytest --junitxml=junit.xml
    """
    for flag, seconds in (("--time-limit", time_limit), ("--lost-after", lost_after)):
        if seconds == 0:
            raise click.BadParameter("must be above 0.", param_hint=flag)
    if not report and (min_tests or exposure == "cases"):
        raise click.UsageError(f"{'--min-tests' if min_tests else '--exposure cases'} needs --report.")
    ci = ci_job(os.environ)
    identity = identity_of(run_id, shard, arm, ci)
    if component is None and identity.sharded:
        raise click.UsageError("A shard needs --component, so that all the shards report to the same one.")
    component = component or usable_name(plain((report and Path(report[0]).stem) or shlex.join(words)))
    ReadOptions(campaign=campaign, component=component).check()
    names = {"campaign": campaign, "component": component}
    labels = {**names, "build": build or (ci and ci.build and usable_name(ci.build)), "arm": arm}
    choice = policies.choice()
    choice.learn_units(
        [probe := Event(campaign=campaign, component=component, unit=EXPOSURE_UNITS[exposure or "runs"])]
    )
    with service.client() as client, Cancellation() as cancellation:
        reporter = JobReporter(client, identity, labels, choice, lost_after or _lost_after(identity, time_limit))
        reporter.join()
        status, offered = reporter.status, choice.made[probe.key]
        if ci and ci.pull_request and status and status.build is None:
            warn("this is a pull request, and the run is pinned to no build, so it counts with all other builds.")
        unit = status.unit if status and status.tested else offered.unit if offered else None
        exposure = exposure or _kind_of(unit, report)
        # A refused report would leave the job awaited, and weigh against the run until a reset.
        measurable = unit is None or conversion(EXPOSURE_UNITS[exposure], unit) is not None
        if not measurable:
            warn(f"{probe.key} counts {unit}, and not {exposure}, so this job can add a failure but NO exposure.")
        with reporter.showing_life():
            fresh = FreshReports(report) if report else None
            ending, code = run_in_foreground(words, time_limit, cancellation)
            options = ReadOptions(campaign=campaign, component=component, exposure=exposure, retries=retries)
            reports = fresh.read(options, warn) if fresh else None
            outcome = outcome_of(ending, reports, 1 if min_tests is None else min_tests)
        _tell_of(outcome, identity)
        fields = _report(outcome, exposure, ci and ci.link)
        reporter.leave(fields if measurable else fields | {"elapsed": 0.0, "unit": unit}, patience, cancellation)
    raise SystemExit(code)


def _lost_after(identity: Identity, time_limit: float | None) -> float:
    if identity.sharded:
        return _SHARD_LOST_AFTER
    return min(_LOST_AFTER, (time_limit or _LOST_AFTER) + _PAST_TIME_LIMIT)


def _kind_of(unit: str | None, report: tuple[str, ...]) -> ExposureKind:
    if unit in SECONDS_IN:
        return "time"
    return "cases" if report and unit and conversion("cases", unit) else "runs"


def _tell_of(outcome: Outcome, identity: Identity) -> None:
    who = f"Shard {identity.part}" if identity.sharded else "The job"
    if outcome.failed:
        note(f"{who} failed: {outcome.cause}.", "red")
    elif outcome.proves_nothing:
        note(f"Not counted as a clean run: {outcome.proves_nothing}.", "yellow")
    else:
        note(f"{who} passed {counted(outcome.reports.tests, 'test')}." if outcome.reports else f"{who} passed.")


def _report(outcome: Outcome, exposure: ExposureKind, link: str | None) -> dict[str, Any]:
    """The fields of the job's `leave`."""
    events = outcome.reports.events if outcome.reports else []
    failures = sum(event.count for event in events)
    if outcome.proves_nothing:
        elapsed = 0.0
    elif exposure == "runs":
        elapsed = 1.0
    elif outcome.faults:  # a job that hung was not testing all that time
        elapsed = 0.0
    else:
        elapsed = sum(event.elapsed or 0.0 for event in events) if outcome.reports else outcome.seconds
    detail = {"cause": plain(outcome.cause)[:1000], "link": link and plain(link)[:2000]}
    return {
        "elapsed": elapsed,
        "unit": EXPOSURE_UNITS[exposure],
        "failures": max(failures, int(outcome.failed)),
        "signature": outcome.signature,
        "tests": outcome.reports.tests if outcome.reports else None,
        "detail": {name: value for name, value in detail.items() if value} or None,
    }
