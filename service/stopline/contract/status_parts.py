"""The parts of a status that tell of sources, builds, dismissals and earlier runs."""

from typing import Any, Literal

from pydantic import Field

from stopline.contract.fields import Outgoing

Decision = Literal["accept", "reject", "continue"]

LEFT_OUT = {
    "dismissed": "dismissed",
    "quarantine": "quarantined",
    "severity": "of other severities",
    "known_signature": "of kinds seen before",
    "same_incident": "of incidents already counted",
}


class Sources(Outgoing):
    """The rigs and jobs that report to the run."""

    open: int = Field(0, description="Those that have joined and not yet left.")
    lost: int = Field(0, description="How many times one was lost, reboots included.")
    awaited: list[str] = Field(default_factory=list, description="The first few whose reports testing waits for.")
    awaited_count: int = 0
    awaited_since: float | None = Field(None, description="The longest wait's start, in Unix seconds. Not in verdicts.")
    silent: list[str] = Field(default_factory=list, description="The first few that hold the gate. Not in verdicts.")
    waiting_failures: int = Field(0, description="Part of `failures`, but not yet tested.")
    waiting_exposure: float = Field(0.0, description="Reported, but not yet part of `exposure`.")


class BuildCounts(Outgoing):
    build: str
    exposure: float = Field(description="Reported on it, tested or waiting.")
    failures: int
    allowed: float | None = Field(None, description="The failures that exposure would have at the rate ruled out.")
    since: float = Field(0.0, description="The run's exposure when it was first named.")


class Arm(Outgoing):
    """One side of a comparison, in the rounds tested so far."""

    exposure: float
    failures: int
    rate: float | None = Field(description="Failures over exposure; null with no exposure.")


class Arms(Outgoing):
    control: Arm
    candidate: Arm


class Dismissal(Outgoing):
    """A `dismiss` or a `restore` that was carried out."""

    type: Literal["dismiss", "restore"]
    target: dict[str, str]
    note: str | None
    by: str | None
    ongoing: bool
    failures: int = Field(description="How many it took out or put back, when it was made.")
    exposure: float = Field(description="The run's, when it was made.")
    active: bool = Field(description="Whether it is a dismissal that has not been restored.")


class Outcome(Outgoing):
    decision: Decision
    reason: str
    failures: int
    exposure: float


class EarlierRun(Outcome):
    run: int
    build: str | None
    unit: str
    policy: dict[str, Any]
    dismissed: int = 0
    note: str | None = Field(None, description="Of the `reset` that ended it.")
    by: str | None = None


class Retirement(Outgoing):
    """Why a component no longer counts in its campaign."""

    note: str
    by: str | None
