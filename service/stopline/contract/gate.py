"""Whether a release may go on: the one rule behind `stopline wait` and the gate routes."""

from collections.abc import Iterable, Sequence
from typing import Literal

from pydantic import Field

from stopline.contract.fields import Outgoing
from stopline.contract.status import CampaignStatus, Status
from stopline.presentation.numbers import some_of

Outcome = Literal["pass", "fail", "wait"]
GateReason = Literal[
    "accepted",
    "rejected",
    "unknown",
    "missing",
    "untested",
    "undecided",
    "unguaranteed",
    "recent_failures",
    "silent_source",
    "wrong_build",
]

_NAMES_SHOWN = 5
# Signals that no option lets pass.
HOLDS: dict[GateReason, str] = {
    "recent_failures": "Held, since recent failures came too fast",
    "silent_source": "Held, since a source has fallen silent",
}


class Gate(Outgoing):
    """A campaign's answer to a release pipeline."""

    campaign: str
    outcome: Outcome = Field(description="Only `pass` lets a release go on. `wait` may become either of the others.")
    reason: GateReason
    summary: str = Field(description="The outcome as a sentence for people.")
    components: list[str] = Field(description="The components that fail or hold the gate.")
    unattributed_dead_letters: int = Field(description="Dead letters, service-wide, that name no component.")


def judge(
    campaign: CampaignStatus,
    expect: Iterable[str] = (),
    allow_unguaranteed: bool = False,
    build: str | None = None,
    carry_over: bool = False,
) -> Gate:
    """Pass only an accepted campaign in which every expected component is tested. An empty one never passes.

    With `build`, every run must be pinned to it. With `carry_over` too, one that is not pinned may stand in for it.
    """

    def gate(outcome: Outcome, reason: GateReason, summary: str, names: Sequence[str] = ()) -> Gate:
        return Gate(
            campaign=campaign.campaign,
            outcome=outcome,
            reason=reason,
            summary=f"{summary}: {some_of(names, _NAMES_SHOWN)}." if names else f"{summary}.",
            components=list(names),
            unattributed_dead_letters=campaign.unattributed_dead_letters,
        )

    tested = [status for status in campaign.components if status.in_gate]
    missing = sorted(set(expect) - {status.component for status in tested})
    if rejected := [status.component for status in tested if status.decision == "reject"]:
        return gate("fail", "rejected", "Rejected", rejected)
    if missing:
        known = {status.component for status in campaign.components}.intersection(missing)
        return gate("wait", "missing", "Expected, but " + ("is not tested" if known else "has not reported"), missing)
    if not campaign.components:
        return gate("wait", "unknown", "No component has reported in this campaign")
    if not tested:
        return gate("wait", "untested", "Every component is only watched or retired, so nothing can be accepted")
    if build is not None and (others := [each.component for each in tested if not speaks_for(each, build, carry_over)]):
        lacking = f"Not pinned to build {build}" + ", nor tested on it with few enough failures" * carry_over
        return gate("wait", "wrong_build", lacking, others)
    for code, words in HOLDS.items():
        if held := [status.component for status in tested if status.has_signal(code)]:
            return gate("wait", code, words, held)
    if undecided := [status.component for status in tested if status.decision != "accept"]:
        return gate("wait", "undecided", "Undecided", undecided)
    if not allow_unguaranteed and (doubtful := [status.component for status in tested if not status.guaranteed]):
        return gate("wait", "unguaranteed", "Accepted, but the stated risks are not guaranteed", doubtful)
    if build is not None and (carried := [status.component for status in tested if status.build is None]):
        caveat = f"The evidence of {some_of(carried, _NAMES_SHOWN)} carries over from other builds"
        return gate(
            "pass", "accepted", f"Every tested component is accepted. {caveat}, so no stated risk covers {build}"
        )
    return gate("pass", "accepted", "Every tested component is accepted")


def speaks_for(status: Status, build: str, carry_over: bool) -> bool:
    """Whether a run's evidence may stand for that build."""
    if status.build is not None or not carry_over:
        return status.build == build
    return any(each.build == build and each.failures < (each.allowed or 0) for each in status.builds)
