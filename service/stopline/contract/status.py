"""What we say about a component or a campaign."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import Field

from stopline.contract.fields import Outgoing, component_key, open_set
from stopline.contract.policies import Policy, known_tests

SCHEMA_VERSION = 1

Decision = Literal["accept", "reject", "continue"]

REASONS = {
    "undecided": "continue: the evidence has reached neither threshold",
    "min_exposure": "continue: the evidence would accept, but `min_exposure` is not reached",
    "late_failure": "continue: an accept was withdrawn for a late or refused failure",
    "no_fit": "continue: `band` has no fit to centre on yet",
    "band_too_wide": "continue: `band`'s delta is not less than the fitted parameter",
    "closed": "continue: the run was closed undecided",
    "watching": "continue: the policy is `watch`, so the campaign leaves this component out",
    "no_policy": "continue: no policy matched, which holds the campaign",
    "accept_boundary": "accept: the evidence reached the accept threshold",
    "reject_boundary": "reject: the evidence reached the reject threshold",
    "budget_exhausted": "reject: still undecided at `max_exposure`",
    "regressed": "reject: after an accept, failures came faster than the rate that was ruled out",
}
SIGNALS = {
    "chart_alarm": "Failures came faster than the control chart allows.",
    "chart_improvement": "A gap between failures was longer than the control chart expects.",
    "clustering": "Failures come in clusters, so the stated risks may not hold.",
    "poor_fit": "The best model does not describe the failures, so trust the forecast less.",
    "gap": "A gap between timestamps was longer than `max_gap` and added no exposure.",
    "doubtful_origin": "The first position was just short of the last run's, so the exposure may be that run's.",
    "late_failures": "Failures arrived after a later position had been reported.",
    "untested_failures": "Failures without a position wait for the next stretch of exposure.",
    "refused": "Events were refused, and weigh against accepting.",
    "refused_after_close": "Events arrived after the run was closed.",
    "policy_ignored": "A `start` or `reset` offered a policy, but another one is in force.",
}


class Point(Outgoing):
    exposure: float
    failures: int


class Side(Outgoing):
    """One side's evidence, in logarithms. It wins at value ≥ threshold."""

    value: float
    threshold: float


class Evidence(Outgoing):
    accept: Side | None
    reject: Side | None


class Fit(Outgoing):
    """One model fitted to the failures."""

    model: str
    estimator: str
    status: str = Field(description="`ok`, or a code for why there is no estimate.")
    params: dict[str, float] | None
    loglik: float | None
    aic: float | None
    note: str | None = Field(None, description="The status in words, where it needs any.")


class Interval(Outgoing):
    """An estimate with its 90% interval. Null stands for no estimate, or no bound."""

    estimate: float | None
    low: float | None
    high: float | None


class Forecast(Outgoing):
    """What the fits expect. Every null has its reason in `why_not`."""

    as_of: Point = Field(description="The last refit, which the fitted figures date from.")
    rate: Interval | None = Field(description="Failures per unit of exposure.")
    mtbf: Interval | None = Field(description="Mean exposure between failures.")
    faults_remaining: Interval | None
    mission: float | None
    reliability: Interval | None = Field(description="The chance of no failure over `mission` more exposure.")
    exposure_to_objective: Interval | None = Field(description="More exposure until the rate meets the objective.")
    exposure_to_accept: float | None = Field(description="More exposure, from now, that accepts if nothing fails.")
    likely_exposure_to_accept: float | None = Field(description="The same, if failures go on as fitted.")
    why_not: dict[str, str]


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

    def parsed_policy(self) -> Policy:
        return Policy.model_validate(self.policy)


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

    @classmethod
    def of(
        cls,
        campaign: str,
        components: Iterable[Status],
        last_heard: dict[str, float] | None = None,
        unattributed_dead_letters: int = 0,
    ) -> "CampaignStatus":
        statuses = sorted(components, key=lambda status: status.component)
        tested = [status for status in statuses if status.reason != "watching"]
        decisions = {status.decision for status in tested}
        return cls(
            campaign=campaign,
            decision="reject" if "reject" in decisions else "accept" if decisions == {"accept"} else "continue",
            guaranteed=bool(tested) and all(status.guaranteed for status in tested),
            components=statuses,
            last_heard=last_heard or {},
            unattributed_dead_letters=unattributed_dead_letters,
        )


class CampaignList(Outgoing):
    """The campaigns that the service knows."""

    campaigns: list[str]
    unattributed_dead_letters: int
