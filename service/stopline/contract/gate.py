"""Whether a release may go on: the one rule behind `stopline wait` and the gate routes."""

from collections.abc import Iterable, Sequence
from typing import Literal

from pydantic import Field

from stopline.contract.fields import Outgoing
from stopline.contract.status import CampaignStatus
from stopline.presentation.numbers import some_of

Outcome = Literal["pass", "fail", "wait"]
GateReason = Literal["accepted", "rejected", "unknown", "missing", "untested", "undecided", "unguaranteed"]

_NAMES_SHOWN = 5


class Gate(Outgoing):
    """A campaign's answer to a release pipeline."""

    campaign: str
    outcome: Outcome = Field(description="Only `pass` lets a release go on. `wait` may become either of the others.")
    reason: GateReason
    summary: str = Field(description="The outcome as a sentence for people.")
    components: list[str] = Field(description="The components that fail or hold the gate.")
    unattributed_dead_letters: int = Field(description="Dead letters, service-wide, that name no component.")


def judge(campaign: CampaignStatus, expect: Iterable[str] = (), allow_unguaranteed: bool = False) -> Gate:
    """Pass only an accepted campaign in which every expected component has reported. An empty one never passes."""

    def gate(outcome: Outcome, reason: GateReason, summary: str, names: Sequence[str] = ()) -> Gate:
        return Gate(
            campaign=campaign.campaign,
            outcome=outcome,
            reason=reason,
            summary=f"{summary}: {some_of(names, _NAMES_SHOWN)}." if names else f"{summary}.",
            components=list(names),
            unattributed_dead_letters=campaign.unattributed_dead_letters,
        )

    tested = [status for status in campaign.components if status.reason != "watching"]
    missing = sorted(set(expect) - {status.component for status in campaign.components})
    if rejected := [status.component for status in tested if status.decision == "reject"]:
        return gate("fail", "rejected", "Rejected", rejected)
    if missing:
        return gate("wait", "missing", "Expected, but has not reported", missing)
    if not campaign.components:
        return gate("wait", "unknown", "No component has reported in this campaign")
    if not tested:
        return gate("wait", "untested", "Every component is only watched, so nothing can be accepted")
    if undecided := [status.component for status in tested if status.decision != "accept"]:
        return gate("wait", "undecided", "Undecided", undecided)
    if not allow_unguaranteed and (doubtful := [status.component for status in tested if not status.guaranteed]):
        return gate("wait", "unguaranteed", "Accepted, but the stated risks are not guaranteed", doubtful)
    return gate("pass", "accepted", "Every tested component is accepted")
