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
from stopline.cli.options import (
    Duration,
    Number,
    allow_unguaranteed_option,
    grouped,
    json_option,
    make_policy,
    option,
    policy_file_option,
    read_policy_file,
)
from stopline.cli.output.statuses import decision_cell
from stopline.cli.repeating.counters import LocalCounter, OutcomeCounter, ServiceCounter
from stopline.cli.repeating.executions import Repeater
from stopline.cli.repeating.progress import RunDisplay
from stopline.cli.sending.delivery import policy_ignored, same_question
from stopline.cli.text import note, paint, plain, say, say_json, warn, wrap
from stopline.contract.events import Event
from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.contract.gate import judge
from stopline.contract.limits import MAX_NAME_LENGTH
from stopline.contract.parsing import parse_event
from stopline.contract.status import CampaignStatus, Status
from stopline.contract.units import SECONDS_IN, conversion
from stopline.engine.policy_book import PolicyBook
from stopline.presentation.numbers import amount, counted
from stopline.presentation.questions import named_question

_TICK = 0.2  # seconds
_RISK = Number(0, 1, min_open=True, max_open=True)


def _book(policy: Path | None, objective: float, alpha: float, beta: float) -> PolicyBook:
    rates = {"good_rate": objective / 2, "bad_rate": objective}
    return PolicyBook(read_policy_file(policy), make_policy(test="wald", unit="runs", alpha=alpha, beta=beta, **rates))


_question_options = grouped(
    "book",
    _book,
    option(
        "--objective",
        type=Number(0, 1, min_open=True),
        default=0.05,
        metavar="RATE",
        help="The share of failing runs to rule out. Half of it is good enough.",
    ),
    option("--alpha", type=_RISK, default=0.05, metavar="RISK", help="Of rejecting a good command."),
    option("--beta", type=_RISK, default=0.05, metavar="RISK", help="Of accepting a bad one."),
    policy_file_option,
)


@click.command(context_settings={"allow_interspersed_args": False})
@click.argument("words", nargs=-1, required=True, metavar="-- COMMAND...")
@_question_options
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
    book: PolicyBook,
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
      stopline run --objective 0.01 -j 4 -- pytest -q tests/test_flaky.py
    """
    if shutil.which(words[0]) is None:
        hint = " For a line of shell, use: stopline run -- sh -c '...'" * (" " in words[0])
        raise BadInput(f"cannot run {words[0]!r}: no such command, or it is not executable.{hint}")
    if time_limit == 0:
        raise click.BadParameter("must be above 0.", param_hint="--time-limit")
    if keep is not None:
        keep.mkdir(parents=True, exist_ok=True)
    names = {"campaign": campaign, "component": component or plain(shlex.join(words))[:MAX_NAME_LENGTH]}
    display = RunDisplay(keep)
    with ExitStack() as stack:
        stack.enter_context(_ending_on_signals())
        counter = ServiceCounter(stack.enter_context(service.client())) if service.given else LocalCounter()
        status = _begin(counter, names, book, endless=max_runs is None)
        repeater = stack.enter_context(Repeater(words, parallel, time_limit, max_runs))
        stack.callback(display.finish)
        runs, status = _repeat(repeater, counter, display, status)
    outcome = judge(CampaignStatus.of(campaign, [status]), allow_unguaranteed=allow_unguaranteed).outcome
    if as_json:
        say_json(status.model_dump_json())
    else:
        word, colour = decision_cell(status)
        heading = paint("UNDECIDED" if status.decision == "continue" else word, colour)
        say(f"{heading} after {counted(runs, 'run')}, of which {status.failures:,} failed.", *wrap(status.summary))
    if status.decision == "accept" and outcome != "pass":
        warn("the stated risks are not guaranteed for this accept. --allow-unguaranteed lets it pass.")
    raise SystemExit({"pass": ACCEPTED, "fail": REJECTED, "wait": UNDECIDED}[outcome])


def _begin(counter: OutcomeCounter, names: dict[str, str], book: PolicyBook, endless: bool) -> Status:
    # A new run, so that no earlier verdict on this component can stand for this one.
    reset = parse_event({**names, "type": "reset"})
    policy = book.choose(reset.key, None)
    assert policy is not None
    _check_fit_for_runs(policy.rule().decides, policy.unit, endless)
    status = counter.count(reset.model_copy(update={"policy": policy}))
    if not same_question(status.policy, policy):
        warn(policy_ignored(status))
        _check_fit_for_runs(status.tested, status.policy.get("unit"), endless)
    clean = status.forecast and status.forecast.exposure_to_accept
    shortest = f" With no failure, that takes {amount(-(-clean // 1), status.unit)}." if clean else ""
    note(f"Repeating until there is a verdict on {named_question(status)}{shortest}", "dim")
    return status


def _check_fit_for_runs(decides: bool, unit: str | None, endless: bool) -> None:
    if not decides and endless:
        raise BadInput("the policy is `watch`, which never decides; give --max-runs, or choose another test")
    if unit is not None and unit not in SECONDS_IN and conversion("runs", unit) is None:
        raise BadInput(f"the policy counts {unit}, and `run` can only report runs or time")


def _repeat(repeater: Repeater, counter: OutcomeCounter, display: RunDisplay, status: Status) -> tuple[int, Status]:
    runs, session = 0, uuid.uuid4().hex
    timed = status.tested and status.unit in SECONDS_IN
    while status.decision == "continue" and not repeater.exhausted:
        if (execution := repeater.next(_TICK)) is not None:
            failed = execution.failure is not None
            if failed:
                display.failure(execution)
            execution.log.unlink()
            runs += 1
            outcome = Event(
                campaign=status.campaign,
                component=status.component,
                type="progress",
                elapsed=execution.seconds if timed else 1.0,
                unit="seconds" if timed else "runs",
                failures=int(failed),
                id=f"{session}-{execution.number}",
                detail={"run": execution.number, "failure": execution.failure} if failed else None,
            )
            status = counter.count(outcome)
        display.progress(runs, status)
    for execution in repeater.uncounted_failures():
        display.failure(execution, ". It began after the run that decided, so it is not counted")
    return runs, status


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
