"""Objectives that are not per what their writer thinks: per hour with a table of days, or per day with effort."""

from math import inf

from stopline.contract.events import Event
from stopline.contract.tally import Tally
from stopline.contract.units import SECONDS_IN, canonical_unit


class EffortTally(Tally):
    """Of a table whose exposure is effort. It is sent as any other, so only the command that read it can tell."""


def hourly_objective_warning(objective: float, unit: str) -> str | None:
    """What to say, if anything, when an objective that was given with no unit meets events in this one."""
    hours = SECONDS_IN.get(unit := canonical_unit(unit), 0) / SECONDS_IN["hours"]
    if hours <= 1:
        return None
    one = unit.removesuffix("s")
    return (
        f"the exposure is in {unit}, but an objective of {objective:g} is per hour, which is {objective * hours:g} a "
        f"{one}. For {objective:g} a {one}, give the objective as {objective:g}/{one}"
    )


def share_warning(objective: float | str | None, unit: str | None) -> str | None:
    """What to say, if anything, when a bare objective may be a percentage that lacks its sign."""
    if not isinstance(objective, float) or objective < 1 or canonical_unit(unit or "") not in ("runs", "cases"):
        return None
    return (
        f"an objective of {objective:g} is {objective:g} failures in each of the {unit}, which even tests that always "
        f"fail may meet. For {objective:g} in 100, give {objective:g}%"
    )


def is_effort_within_days(event: Event) -> bool:
    """Whether its exposure is effort in hours or less. One who logs effort in days means those days."""
    if not isinstance(event.tally, EffortTally):
        return False
    return SECONDS_IN.get(canonical_unit(event.unit or ""), inf) < SECONDS_IN["days"]


def daily_objective_warning(policy_unit: str | None) -> str | None:
    """What to say, if anything, when hours of effort meet a policy in this unit."""
    unit = canonical_unit(policy_unit or "hours")
    if SECONDS_IN.get(unit, 0) < SECONDS_IN["days"]:
        return None
    return (
        f"the objective is per {SECONDS_IN[unit] / SECONDS_IN['hours']:g} hours of effort, not per calendar "
        f"{unit.removesuffix('s')}; state it per hour of testing"
    )
