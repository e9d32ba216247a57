"""What a summary must add to the test's own finding: a hold before it, and after it whatever does not count yet."""

from collections.abc import Mapping
from math import ceil
from typing import Any

from stopline.contract.status_parts import LEFT_OUT
from stopline.contract.units import conversion
from stopline.presentation.numbers import amount, counted, is_runs, per, percent, some_of

_NAMED = 3


def with_notes(finding: str, status: Mapping[str, Any]) -> str:
    """`status` has the other fields of a status, as JSON has them."""
    sentences, sources, decided = [finding], status["sources"], status["decided_at"]
    if status["decision"] == "accept" and (since := status["failures"] - decided["failures"]):
        accepted_at = ceil(decided["exposure"] - 1e-6) if is_runs(status["unit"]) else decided["exposure"]
        tested = amount(max(status["exposure"] + sources["waiting_exposure"] - accepted_at, 0), status["unit"], 3)
        if any(signal["code"] == "recent_failures" for signal in status["signals"]):
            sentences.insert(0, "Held: recent failures came too fast for the accept to stand for now.")
        if not status.get("arms"):  # the two arms added up would blame the candidate for the control's failures
            sentences.append(f"Since then: {counted(since, 'failure')} in {tested}.")
    if (arms := status.get("arms")) and status["exposure"] and status["failures"]:
        candidate, control = (_arm_in_words(arms[name], status["unit"]) for name in ("candidate", "control"))
        sentences.append(f"The candidate has had {candidate}, and the control {control}.")
        if waiting := sources["waiting_failures"]:
            sentences.append(f"Not yet compared: {counted(waiting, 'failure')} more.")
    if left_out := status["left_out"]:
        causes = ", ".join(f"{left_out[cause]:,} {words}" for cause, words in LEFT_OUT.items() if cause in left_out)
        sentences.append(f"This leaves out {counted(sum(left_out.values()), 'failure')}: {causes}.")
    if sources["awaited"] and status["decision"] == "continue" and not status["closed"]:
        sentences.append(f"Waiting for {some_of(sources['awaited'], _NAMED, sources['awaited_count'])} to report.")
    return " ".join(sentences)


def _arm_in_words(arm: Mapping[str, Any], unit: str) -> str:
    words, rate = f"{counted(arm['failures'], 'failure')} in {amount(arm['exposure'], unit)}", arm["rate"]
    if not rate:
        return words
    return f"{words} ({percent(rate) if conversion(unit, 'runs') and rate <= 1 else per(rate, unit, 3)})"
