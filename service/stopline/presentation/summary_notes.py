"""What a summary must add to the test's own finding: a hold before it, and after it whatever does not count yet."""

from collections.abc import Iterator, Mapping
from math import ceil, inf
from typing import Any

from stopline.contract.status_parts import LEFT_OUT
from stopline.contract.units import conversion
from stopline.presentation.numbers import amount, counted, is_runs, per, percent, some_of

_NAMED = 3
_TELLING = 5  # fewer failures say little of a rate


def with_notes(finding: str, status: Mapping[str, Any]) -> str:
    """`status` has the other fields of a status, as JSON has them."""
    sentences, sources = [finding], status["sources"]
    held = any(signal["code"] == "recent_failures" for signal in status["signals"])
    if status["decision"] == "accept" and (since := status["failures"] - status["decided_at"]["failures"]):
        if held:
            sentences.insert(0, "Held: recent failures came too fast for the accept to stand for now.")
        if not status.get("arms"):  # the two arms added up would blame the candidate for the control's failures
            sentences.append(_since_the_accept(status, since, held))
    if status.get("arms") and status["exposure"]:
        sentences += _of_the_arms(status)
    if left_out := status["left_out"]:
        causes = ", ".join(f"{left_out[cause]:,} {words}" for cause, words in LEFT_OUT.items() if cause in left_out)
        sentences.append(f"This leaves out {counted(sum(left_out.values()), 'failure')}: {causes}.")
    if sources["awaited"] and status["decision"] == "continue" and not status["closed"]:
        sentences.append(f"Waiting for {some_of(sources['awaited'], _NAMED, sources['awaited_count'])} to report.")
    return " ".join(sentences)


def _since_the_accept(status: Mapping[str, Any], failures: int, held: bool) -> str:
    """A lucky accept stands while the rate is only a little too high, so that must be said."""
    unit, policy, accepted_at = status["unit"], status["policy"], status["decided_at"]["exposure"]
    accepted_at = ceil(accepted_at - 1e-6) if is_runs(unit) else accepted_at
    tested = max(status["exposure"] + status["sources"]["waiting_exposure"] - accepted_at, 0)
    ruled_out = policy.get("objective") or policy.get("bad_rate") or inf
    too_many = not held and failures >= _TELLING and failures > ruled_out * tested
    words = f"Since then: {counted(failures, 'failure')} in {amount(tested, unit, 3)}"
    return words + ", which is above the rate that was accepted" * too_many + "."


def _of_the_arms(status: Mapping[str, Any]) -> Iterator[str]:
    arms, sources, unit = status["arms"], status["sources"], status["unit"]
    if status["failures"]:
        candidate, control = _arm_in_words(arms["candidate"], unit), _arm_in_words(arms["control"], unit)
        yield f"The candidate has had {candidate}, and the control {control}."
    if status["decision"] == "accept" and is_runs(unit) and (arms["control"]["rate"] or 0) >= 1:
        yield "The control failed every run: if it is broken, this shows nothing."
    failures, exposure = sources["waiting_failures"], sources["waiting_exposure"]
    lopsided = not sources["awaited"] and exposure > max(status["exposure"] / 4, is_runs(unit))
    if failures or lopsided:
        yield f"Not yet compared: {counted(failures, 'failure')} in {amount(exposure, unit)}."
    if lopsided:
        yield "A round needs both arms, so test them in turn."


def _arm_in_words(arm: Mapping[str, Any], unit: str) -> str:
    words, rate = f"{counted(arm['failures'], 'failure')} in {amount(arm['exposure'], unit)}", arm["rate"]
    if not rate:
        return words
    return f"{words} ({percent(rate) if conversion(unit, 'runs') and rate <= 1 else per(rate, unit, 3)})"
