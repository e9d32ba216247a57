"""Which of the gate's obstacles need someone to act, on a page that is read while testing goes on."""

from stopline.contract.status import Status
from stopline.presentation.gate_answer import Obstacle, Step, command_line, new_run_command
from stopline.presentation.numbers import age, counted, some_of
from stopline.web.page.state import ALL_SET_ASIDE, OTHER_BUILD, State

# Some source is nearly always awaited, since they do not all report at one instant.
_ROUTINE_WAIT = 60.0
_NAMED = 3


def unheard_sources(state: State, now: float) -> list[str]:
    """A note for an accept that passes while a source is overdue, though not by enough to hold the gate."""
    sources = state.status.sources
    if state.label != "Accepted" or state.status.closed or not sources.awaited or sources.awaited_since is None:
        return []
    waited, names = now - sources.awaited_since, some_of(sources.awaited, _NAMED, sources.awaited_count)
    note = f"Still waiting for {names}, after {age(waited)}. A failure there would not be known yet."
    return [note] if waited >= _ROUTINE_WAIT else []


def other_build(status: Status, build: str) -> Obstacle:
    step = Step("Begin a run for it, then test it:", new_run_command(status, build))
    return Obstacle(status.component, "wrong_build", f"This run does not pass the gate for build {build}.", (step,))


def needing_action(obstacle: Obstacle, state: State | None, now: float) -> Obstacle | None:
    """None if testing only has to go on. Being the last to report is no sign of a removed test, but silence is."""
    if state is None or obstacle.kind not in ("undecided", "awaited") or not state.status.under_test:
        return obstacle
    status = state.status
    if obstacle.kind == "awaited" and now - (status.sources.awaited_since or 0.0) >= _ROUTINE_WAIT:
        return obstacle
    if ALL_SET_ASIDE in state.flags:
        steps: tuple[Step, ...] = (
            Step("If that is the build under test, name it the same way everywhere: names must match in full."),
            Step("To test another build:", new_run_command(status)),
        )
        text = f"No testing has counted for build {status.build}. It set aside {counted(status.set_aside, 'event')}."
        return obstacle._replace(text=text, steps=steps)
    if state.silent_for is not None:
        steps = (
            Step("Check that its tests still run, and report to this campaign."),
            Step("If it was renamed or removed:", command_line("close", status, "--retire --note WHY")),
        )
        text = f"No event has come for {age(state.silent_for)}, and silence counts as no testing."
        return obstacle._replace(text=text, steps=steps)
    if not (troubles := [flag.text for flag in state.flags if flag.grave and flag != OTHER_BUILD]):
        return None
    steps = (Step("See what fails:", command_line("failures", status)),) if status.failures else ()
    if status.refused:
        steps += (Step("See which events were refused, and why:", command_line("dead-letters", status)),)
    return obstacle._replace(text=f"Undecided. {'. '.join(troubles)}.", steps=steps)
