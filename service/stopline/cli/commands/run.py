"""`stopline run`: repeat a command until there is a verdict."""

import shlex
import shutil
import signal
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.exits import ACCEPTED, REJECTED, UNDECIDED, BadInput
from stopline.cli.options import Duration, allow_unguaranteed_option, json_option, option
from stopline.cli.output.statuses import decision_cell
from stopline.cli.repeating.counters import LocalCounter, OutcomeCounter, ServiceCounter
from stopline.cli.repeating.executions import RUN_NUMBER, Execution, Repeater, Task
from stopline.cli.repeating.progress import RunDisplay
from stopline.cli.repeating.question import Question, question_options
from stopline.cli.repeating.tally import Tally
from stopline.cli.sending.delivery import policy_ignored, same_question
from stopline.cli.text import note, paint, plain, say, say_json, warn, wrap
from stopline.contract.events import Event
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.contract.gate import judge
from stopline.contract.limits import MAX_NAME_LENGTH
from stopline.contract.parsing import parse_event
from stopline.contract.status import CampaignStatus, Status
from stopline.contract.units import SECONDS_IN, conversion
from stopline.presentation.numbers import amount, counted
from stopline.presentation.questions import asked_of

_TICK = 0.2  # seconds
_COMMAND_NOT_RUN = (126, 127)  # as a shell exits


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("words", nargs=-1, required=True, metavar="-- COMMAND...")
@question_options
@option(
    "--report",
    multiple=True,
    metavar="PATH",
    help="Each run's report, so that a run of no tests is no pass. {run}, here and in COMMAND, is its number.",
)
@option("--min-tests", type=click.IntRange(1), metavar="N", help="With --report: a run that executed fewer fails.")
@option("--parallel", "-j", type=click.IntRange(1, 1024), default=1, metavar="N", help="How many runs at once.")
@option("--time-limit", type=Duration(), help="End a run that takes longer, and count it as a failure.")
@option("--max-runs", type=click.IntRange(1), metavar="N", help="Stop undecided after this many.")
@option(
    "--keep",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    metavar="DIR",
    help="Where failing runs' output goes.  [default: a new temporary directory]",
)
@option("--campaign", default=DEFAULT_CAMPAIGN, metavar="NAME", help="The campaign to report under.")
@option("--component", metavar="NAME", help="The component to report as.  [default: the command]")
@allow_unguaranteed_option
@json_option
@service_options
def command(
    words: tuple[str, ...],
    question: Question,
    report: tuple[str, ...],
    min_tests: int | None,
    parallel: int,
    time_limit: float | None,
    max_runs: int | None,
    keep: Path | None,
    campaign: str,
    component: str | None,
    allow_unguaranteed: bool,
    as_json: bool,
    service: Service,
) -> None:
    """Repeat COMMAND until there is a verdict on how often it fails.

    A run fails if it exits non-zero. Exits 0 if accepted, 1 if rejected and 3 if undecided. No service is needed; with
    --url or --broker, the component is reset there and each outcome is reported.

    \b
      stopline run --was 2% -j 4 -- pytest -q tests/test_flaky.py
      stopline run --against 'cd ../old && make test' -- make test
    """
    if shutil.which(words[0]) is None:
        hint = " For a line of shell, use: stopline run -- sh -c '...'" * (" " in words[0])
        raise BadInput(f"cannot run {words[0]!r}: no such command, or it is not executable.{hint}")
    if time_limit == 0:
        raise click.BadParameter("must be above 0.", param_hint="--time-limit")
    if min_tests and not report:
        raise click.UsageError("--min-tests needs --report.")
    if parallel > 1 and not all(RUN_NUMBER in path for path in report):
        raise click.UsageError(f"Parallel runs cannot share a report. Put {RUN_NUMBER} in --report and in COMMAND.")
    if keep is not None:
        keep.mkdir(parents=True, exist_ok=True)
    names = {"campaign": campaign, "component": component or plain(shlex.join(words))[:MAX_NAME_LENGTH]}
    display = RunDisplay(keep)
    with ExitStack() as stack:
        stack.enter_context(_ending_on_signals())
        counter = ServiceCounter(stack.enter_context(service.client())) if service.given else LocalCounter()
        status = _begin(counter, names, question, endless=max_runs is None)
        task = Task(words, question.control, time_limit, report, min_tests or 1)
        repeater = stack.enter_context(Repeater(task, parallel, max_runs))
        stack.callback(display.finish)
        tally, status = _repeat(repeater, counter, display, status, endless=max_runs is None)
    outcome = judge(CampaignStatus.of(campaign, [status]), allow_unguaranteed=allow_unguaranteed).outcome
    if status.decision == "accept" and (still := tally.still_fails()):
        click.echo(paint(still, "yellow"), err=as_json)
    if as_json:
        say_json(status.model_dump_json())
    else:
        word, colour = decision_cell(status)
        heading = paint("UNDECIDED" if status.decision == "continue" else word, colour)
        counts = f"{counted(tally.runs, 'run')}, of which {tally.failed:,} failed"
        say(f"{heading} after {counts}.", *tally.arms(), *wrap(status.summary), *tally.no_test_failed())
    if tally.nothing_to_compare:
        note("Neither command failed, so there is nothing to compare. --max-runs goes on for longer.")
    if status.decision == "accept":
        if skipped := tally.some_skipped():
            warn(skipped)
        if tests := tally.tests_executed(asks_if_fixed=status.parsed_policy().rule().allows_no_failure()):
            note(tests, "dim")
    if status.decision == "accept" and outcome != "pass":
        warn("the stated risks are not guaranteed for this accept. --allow-unguaranteed lets it pass.")
    raise SystemExit({"pass": ACCEPTED, "fail": REJECTED, "wait": UNDECIDED}[outcome])


def _begin(counter: OutcomeCounter, names: dict[str, str], question: Question, endless: bool) -> Status:
    # A new run, so that no earlier verdict on this component can stand for this one.
    reset = parse_event({**names, "type": "reset"})
    policy = question.book.choose(reset.key, None)
    assert policy is not None
    _check_fit_for_runs(policy.rule().decides, policy.unit, endless)
    status = counter.count(reset.model_copy(update={"policy": policy}))
    if not same_question(status.policy, policy):
        warn(policy_ignored(status))
        _check_fit_for_runs(status.tested, status.policy.get("unit"), endless)
    if (status.test == "compare") != (question.control is not None):
        raise BadInput(f"--against and the compare test go together, and the test in force is {status.test}")
    clean = status.forecast and status.forecast.exposure_to_accept
    shortest = f" With no failure, that takes {amount(-(-clean // 1), status.unit)}." if clean else ""
    note(f"Repeating until there is a verdict. {asked_of(status)[0]}{shortest}", "dim")
    return status


def _check_fit_for_runs(decides: bool, unit: str | None, endless: bool) -> None:
    if not decides and endless:
        raise BadInput("the policy is `watch`, which never decides; give --max-runs, or choose another test")
    if unit is not None and unit not in SECONDS_IN and conversion("runs", unit) is None:
        raise BadInput(f"the policy counts {unit}, and `run` can only report runs or time")


def _repeat(
    repeater: Repeater, counter: OutcomeCounter, display: RunDisplay, status: Status, endless: bool
) -> tuple[Tally, Status]:
    tally, session = Tally(), uuid.uuid4().hex
    while status.decision == "continue" and not repeater.exhausted and not (endless and tally.nothing_to_compare):
        if (execution := repeater.next(_TICK)) is not None:
            display.ended(execution)
            _check_it_ran(execution)
            execution.log.unlink()
            tally.add(execution)
            status = counter.count(_event(execution, status, session))
        display.progress(tally.runs, status)
    for execution in repeater.uncounted_failures():
        # Whenever it comes, one failure shows that it is not fixed.
        if status.parsed_policy().rule().allows_no_failure():
            display.ended(execution)
            tally.add(execution)
            status = counter.count(_event(execution, status, session))
        else:
            display.ended(execution, ". It began after the run that decided, so it is not counted")
    return tally, status


def _check_it_ran(execution: Execution) -> None:
    if why := execution.outcome.proves_nothing:
        raise BadInput(f"run {execution.number} proves nothing, since {why}")
    if execution.arm != "control":
        return
    if execution.group.leader.returncode in _COMMAND_NOT_RUN:
        raise BadInput("the shell could not run the command of --against, and any other would look better than that")
    if why := execution.only_fault_in_report:
        raise BadInput(f"the command of --against exited 0, but {why}, and any other would look better than that")


def _event(execution: Execution, status: Status, session: str) -> Event:
    outcome, timed = execution.outcome, status.tested and status.unit in SECONDS_IN
    return Event(
        campaign=status.campaign,
        component=status.component,
        type="progress",
        elapsed=outcome.seconds if timed else 1.0,
        unit="seconds" if timed else "runs",
        failures=int(outcome.failed),
        id=f"{session}-{execution.number}",
        detail={"run": execution.number, "failure": plain(outcome.cause)[:1000]} if outcome.failed else None,
        signature=outcome.signature,
        tests=outcome.reports.tests if outcome.reports else None,
        arm=execution.arm,
    )


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """The runs are in groups of their own, so a signal that ends this process must first unwind and end them."""

    def end(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    watched = [number for number in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(number) == signal.SIG_DFL]
    for number in watched:
        signal.signal(number, end)
    try:
        yield
    finally:
        for number in watched:
            signal.signal(number, signal.SIG_DFL)
