"""An objective with no unit is per hour, which someone with a table of days rarely means."""

from stopline.contract.units import SECONDS_IN, canonical_unit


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
