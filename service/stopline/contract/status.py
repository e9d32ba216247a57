"""What we say about a component or a campaign."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pydantic import Field

from stopline.contract.codes import REASONS, SIGNALS
from stopline.contract.fields import Outgoing, component_key, open_set
from stopline.contract.forecast import Fit, Forecast, Point
from stopline.contract.policies import Policy, known_tests
from stopline.contract.status_parts import (
    LEFT_OUT,
    Arms,
    BuildCounts,
    Decision,
    Dismissal,
    EarlierRun,
    Outcome,
    Retirement,
    Sources,
)

SCHEMA_VERSION = 1
LEAST_SILENCE = 15 * 60.0  # seconds without an event before any feed counts as silent


class Side(Outgoing):
    """One side's evidence, in logarithms. It wins at value ≥ threshold."""

    value: float
    threshold: float


class Evidence(Outgoing):
    accept: Side | None
    reject: Side | None


class Signal(Outgoing):
    """An alarm or a warning."""

    code: str = Field(description="One of " + ", ".join(SIGNALS) + ". Later releases may add codes.")
    message: str


class Status(Outgoing):
    """Where a component's current run stands."""

    campaign: str
    component: str
    run: int = Field(description="Counts from 1; each reset adds one.")
    test: str = open_set("The policy's test.", known_tests())
    policy: dict[str, Any] = Field(description="The policy that the run began with, defaults filled in.")
    unit: str
    decision: Decision
    reason: str = Field(description="One of " + ", ".join(REASONS) + ". Later releases may add codes.")
    summary: str = Field(description="The status as a sentence for people.")
    guaranteed: bool = Field(description="Whether the stated risks hold, as far as we can tell.")
    closed: bool
    exposure: float
    failures: int
    refused: int = Field(description="Failures claimed by refused events, at least one for each event.")
    decided_at: Point | None
    evidence: Evidence
    accept_line: float | None = Field(description="In failures: at or below it the run is accepted.")
    reject_line: float | None = Field(description="In failures: at or above it the run is rejected.")
    fit: Fit | None
    forecast: Forecast | None
    signals: list[Signal]
    build: str | None = Field(None, description="The build that the run is pinned to.")
    builds: list[BuildCounts] = Field(
        default_factory=list, description="The latest few that events named, oldest first."
    )
    set_aside: int = Field(0, description="Events that named another build than the pinned one.")
    sources: Sources = Field(default_factory=Sources)
    dismissed: int = Field(0, description="Failures that dismissals took out.")
    left_out: dict[str, int] = Field(
        default_factory=dict, description="Failures that do not count, by cause: " + ", ".join(LEFT_OUT) + "."
    )
    dismissals: list[Dismissal] = Field(default_factory=list, description="The latest 20. The record has them all.")
    without_dismissals: Outcome | None = Field(None, description="Where the run would stand if none had been made.")
    earlier_runs: list[EarlierRun] = Field(default_factory=list, description="The last five, and five earlier rejects.")
    retired: Retirement | None = None
    arms: Arms | None = Field(None, description="For the compare test.")

    @property
    def key(self) -> str:
        return component_key(self.campaign, self.component)

    @property
    def tested(self) -> bool:
        """Whether its test can decide anything."""
        return self.test != "watch"

    @property
    def under_test(self) -> bool:
        """Whether more testing can still decide it."""
        return self.tested and self.decision == "continue" and not self.closed

    @property
    def in_gate(self) -> bool:
        """Whether its campaign's decision depends on it. Retiring never hides a reject."""
        return self.reason != "watching" and (self.retired is None or self.decision == "reject")

    def has_signal(self, code: str) -> bool:
        return any(signal.code == code for signal in self.signals)

    def parsed_policy(self) -> Policy:
        return Policy.model_validate(self.policy)


class WrittenStatus(NamedTuple):
    """A status as JSON, with what its campaign needs to know of it."""

    component: str
    decision: Decision
    guaranteed: bool
    in_gate: bool
    json: bytes

    @classmethod
    def of(cls, status: Status) -> "WrittenStatus":
        text = status.__pydantic_serializer__.to_json(status)
        return cls(status.component, status.decision, status.guaranteed, status.in_gate, text)


def campaign_outcome(statuses: Iterable[Status | WrittenStatus]) -> tuple[Decision, bool]:
    """A campaign's `decision` and `guaranteed`."""
    tested = [status for status in statuses if status.in_gate]
    decisions = {status.decision for status in tested}
    decision: Decision = "reject" if "reject" in decisions else "accept" if decisions == {"accept"} else "continue"
    return decision, bool(tested) and all(status.guaranteed for status in tested)


class Verdict(Status):
    """A status, published because something happened. The highest (run, seq) of a component is current."""

    schema_version: int = SCHEMA_VERSION
    seq: int = Field(description="Counts from 1 within a run.")
    id: str = Field(description="The same on every replay.")
    trigger: str = open_set("What set it off.", ["start", "refit", "alarm", "decision", "close"])
    detail: dict[str, Any] | None = Field(description="From the event that triggered the verdict.")


class CampaignStatus(Outgoing):
    """A campaign is rejected if any component is, and accepted only if all that are tested are."""

    campaign: str
    decision: Decision
    guaranteed: bool = Field(description="Whether the stated risks hold for every tested component.")
    components: list[Status]
    last_heard: dict[str, float] = Field(description="By component: when its last event came, in Unix seconds.")
    unattributed_dead_letters: int = Field(description="Dead letters, service-wide, that name no component.")
    silent_after: dict[str, float] = Field(
        default_factory=dict, description="By component: the seconds without an event after which it counts as silent."
    )

    @classmethod
    def of(
        cls,
        campaign: str,
        components: Iterable[Status],
        last_heard: dict[str, float] | None = None,
        unattributed_dead_letters: int = 0,
        silent_after: dict[str, float] | None = None,
    ) -> "CampaignStatus":
        statuses = sorted(components, key=lambda status: status.component)
        decision, guaranteed = campaign_outcome(statuses)
        return cls(
            campaign=campaign,
            decision=decision,
            guaranteed=guaranteed,
            components=statuses,
            last_heard=last_heard or {},
            unattributed_dead_letters=unattributed_dead_letters,
            silent_after=silent_after or {},
        )


class CampaignList(Outgoing):
    """The campaigns that the service knows."""

    campaigns: list[str]
    unattributed_dead_letters: int
