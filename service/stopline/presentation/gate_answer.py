"""The gate's answer, what stands in its way and what to do next: the words of `wait`, `status` and the page.

Every string is plain text that may hold users' names, so whoever shows it escapes it. Commands are quoted for a shell.
"""

import shlex
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from stopline.contract.gate import Gate, judge, speaks_for
from stopline.contract.status import CampaignStatus, Status
from stopline.presentation.numbers import age, amount, counted, some_of

OUTCOME_WORDS = {"pass": "PASS", "fail": "FAIL", "wait": "HOLD"}
DECISION_WORDS = {"accept": "accepted", "reject": "rejected", "continue": "undecided"}
FIXED_IS_NOT_DISMISSED = "A failure that was fixed is not dismissed: go on testing, and the growth test sees the fix."

_NAMED = 5


class Step(NamedTuple):
    text: str  # if there is a command, it leads up to it
    command: str | None = None


class Obstacle(NamedTuple):
    component: str | None  # None for the campaign as a whole
    kind: str  # one of the gate's reasons, or "awaited"
    text: str
    steps: tuple[Step, ...] = ()  # none, if testing only has to go on


class GateAnswer(NamedTuple):
    gate: Gate
    obstacles: list[Obstacle]  # all of them, those behind the gate's reason first

    @property
    def word(self) -> str:
        return OUTCOME_WORDS[self.gate.outcome]


def gate_answer(
    campaign: CampaignStatus,
    now: float,
    expect: Iterable[str] = (),
    allow_unguaranteed: bool = False,
    build: str | None = None,
    carry_over: bool = False,
) -> GateAnswer:
    """The arguments after `now`, which is in Unix seconds, are those of `judge`."""
    gate = judge(campaign, expect, allow_unguaranteed, build, carry_over)
    found, left_behind = list(_of_campaign(campaign, gate)), _left_behind(campaign)
    for status in campaign.components:
        if status.in_gate and status.decision != "reject" and build and not speaks_for(status, build, carry_over):
            found.append(_wrong_build(status, build, carry_over))
        found += obstacles_of(status, now, allow_unguaranteed, left_behind.get(status.component))
    return GateAnswer(gate, sorted(found, key=lambda each: each.kind != gate.reason))


def obstacles_of(
    status: Status, now: float, allow_unguaranteed: bool = False, behind_by: float | None = None
) -> Iterator[Obstacle]:
    """What keeps one component from passing. `behind_by` is how much later than it the others were heard from."""
    if not status.in_gate:
        return
    name = status.component
    if status.decision == "reject":
        yield Obstacle(name, "rejected", status.summary, _after_failures(status, "After a fix, begin a new run:"))
        return
    if status.has_signal("recent_failures"):
        text = "Failures since the accept came too fast. No option passes the gate until clean testing outweighs them."
        yield Obstacle(name, "recent_failures", text, _after_failures(status, None))
    if status.has_signal("silent_source") or (status.sources.awaited and status.decision == "continue"):
        yield _awaited(status, now)
    elif status.decision == "continue":
        yield _undecided(status, behind_by)
    elif not (status.guaranteed or allow_unguaranteed or status.has_signal("recent_failures")):
        step = Step("If you accept that, --allow-unguaranteed lets it pass.")
        yield Obstacle(name, "unguaranteed", "Accepted, but the stated risks may not hold.", (step,))


def caveats(status: Status) -> list[str]:
    """What a reader of a component's verdict should know of its builds, and of what people did to it."""
    notes = []
    if status.dismissed and (without := status.without_dismissals):
        would = f"it would {'still ' * (without.decision == status.decision)}be {DECISION_WORDS[without.decision]}"
        notes.append(f"{counted(status.dismissed, 'failure')} dismissed. With no dismissal {would}.")
    rejects = [str(each.run) for each in status.earlier_runs if each.decision == "reject"]
    if rejects and not status.has_signal("reset_after_reject"):
        notes.append(f"Rejected before, in run {', '.join(rejects)}.")
    named = sum(each.exposure for each in status.builds if each.build == status.build)
    if status.build is not None and status.decision == "accept" and named < status.exposure / 2:
        notes.append(f"Most of its testing named no build, so it may not have been of {status.build}.")
    if status.build is None and status.decision == "accept" and status.in_gate and len(status.builds) > 1:
        latest = status.builds[-1]
        tested = f"{counted(latest.failures, 'failure')} in {amount(latest.exposure, status.unit)}"
        notes.append(f"Its accept rests on several builds together. The latest, {latest.build}, has had {tested}.")
    if status.retired is not None:
        effect = "but its reject still fails the gate" if status.in_gate else "so the gate leaves it out"
        notes.append(f"Retired{f' by {status.retired.by}' * bool(status.retired.by)}, {effect}: {status.retired.note}")
    return notes


def command_line(command: str, status: Status, options: str = "") -> str:
    """`options` go in as they are."""
    names = [status.campaign, status.component]
    if any(name.startswith("-") for name in names):
        return " ".join(filter(None, ("stopline", command, options, "--", shlex.join(names))))
    return f"stopline {command} {shlex.join(names)} {options}".rstrip()


def _of_campaign(campaign: CampaignStatus, gate: Gate) -> Iterator[Obstacle]:
    if gate.reason == "unknown":
        step = Step("Check its name against those that the service knows:", "stopline status")
        yield Obstacle(None, "unknown", "Nothing has reported in this campaign.", (step,))
    known = {status.component: status for status in campaign.components}
    for name in gate.components if gate.reason == "missing" else known if gate.reason == "untested" else ():
        if (status := known.get(name)) is None:
            step = Step("Check its name, and that its tests report to this campaign.")
            yield Obstacle(name, gate.reason, "Expected, but it has not reported.", (step,))
        else:
            step = Step("To put it to a test:", command_line("reset", status, "--objective RATE"))
            text = f"It is {'retired' if status.retired else 'only watched'}, so it can never be accepted."
            yield Obstacle(name, gate.reason, text, (step,))


def new_run_command(status: Status, build: str | None = None) -> str:
    pin = f" --build={shlex.quote(build)}" if build else " --build BUILD" * bool(status.build)
    policy = "--objective RATE" if status.reason == "no_policy" else "--keep-policy"
    return command_line("reset", status, policy + pin)


def _after_failures(status: Status, new_run: str | None) -> tuple[Step, ...]:
    if status.closed:
        return (Step("The run is closed. After a fix, begin a new one:", new_run_command(status)),)
    steps = [Step("See what fails, and whether it was the product:", command_line("failures", status))]
    if new_run:
        steps.append(Step(new_run, new_run_command(status)))
    if status.reason == "budget_exhausted":
        steps.append(Step("If the budget was too short, reset under a policy with a larger max_exposure."))
    return tuple(steps)


def _wrong_build(status: Status, build: str, carry_over: bool) -> Obstacle:
    steps = [Step("Begin a run for this build, then test it:", new_run_command(status, build))]
    seen = next((each for each in status.builds if each.build == build), None)
    if status.build is not None:
        text = f"Its run is pinned to build {status.build}, and says nothing of {build}."
    elif not carry_over:
        text = f"Its run is pinned to no build, so its evidence may not be of {build}."
        steps.append(Step("Or give --carry-over, to let other builds' evidence stand in, with no stated risk."))
    elif seen is None or not (seen.exposure or seen.failures):
        text, steps = f"It has not been tested on build {build}.", [Step("Test it, and name the build in the reports.")]
    else:
        text = f"Build {build} has had {counted(seen.failures, 'failure')}, too many for so little testing."
        steps = [Step("Test it further, or see what fails:", command_line("failures", status))]
    return Obstacle(status.component, "wrong_build", text, tuple(steps))


def _awaited(status: Status, now: float) -> Obstacle:
    sources, silent = status.sources, status.has_signal("silent_source")
    kind = "silent_source" if silent else "awaited"
    if status.closed:
        step = Step("Begin a new run:", new_run_command(status))
        return Obstacle(status.component, kind, "It was closed while a source was silent.", (step,))
    text = f"Waiting for {some_of(sources.awaited, _NAMED, sources.awaited_count)} to report"
    if sources.awaited_since is not None:
        text += f", {'the longest ' * (sources.awaited_count > 1)}since {age(now - sources.awaited_since)} ago"
    text += ". A source that hangs sends no failures, so its silence holds the gate." if silent else "."
    if sources.waiting_exposure:
        text += f" Until then, {amount(sources.waiting_exposure, status.unit)} of others' testing cannot count."
    gone = sources.silent or sources.awaited
    name = shlex.quote(gone[0]) if len(gone) == 1 and not gone[0].startswith("-") else "NAME"
    steps = (
        Step("If it crashed or hung, count it as a failure:", command_line("sources", status, f"--lost {name}")),
        Step("If it ended well without saying so:", command_line("sources", status, f"--finished {name}")),
    )
    return Obstacle(status.component, kind, text, steps)


def _undecided(status: Status, behind_by: float | None) -> Obstacle:
    text, steps = status.summary, []
    if status.closed:
        text = "It was closed undecided, so it holds the gate for good."
        steps.append(Step("To test it further:", new_run_command(status)))
    elif status.reason == "no_policy":
        steps.append(Step("Give it a policy. Its history is kept:", command_line("start", status, "--objective RATE")))
    elif behind_by is not None:
        text = f"Undecided, and others have reported{f' for {age(behind_by)}' * (behind_by >= 60)} since it last did."
    if status.closed or behind_by is not None:
        steps.append(Step("If it was renamed or removed:", command_line("close", status, "--retire --note WHY")))
    return Obstacle(status.component, "undecided", text, tuple(steps))


def _left_behind(campaign: CampaignStatus) -> dict[str, float]:
    """The components that fell quiet while others went on to be accepted, or for long. By name: for how long."""
    heard = campaign.last_heard
    accepted = [heard.get(each.component, 0.0) for each in campaign.components if each.decision == "accept"]
    latest, latest_accepted = max(heard.values(), default=0.0), max(accepted, default=0.0)
    return {
        name: latest - when
        for name, when in heard.items()
        if latest_accepted > when or latest - when > campaign.silent_after.get(name, float("inf"))
    }
