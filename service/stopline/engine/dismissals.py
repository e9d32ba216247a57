"""The dismissals of a run: those in force, and the record of every one made or restored."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from msgspec import Struct

from stopline.contract.events import MADE_UP
from stopline.engine.steps import Report, Step

Target = tuple[str, str]  # such as ("signature", "test_cart")


class InForce(NamedTuple):
    through: int  # it covers the run's reports with failures up to this one, counted from 1
    ongoing: bool
    position: float  # of the run, when it was made


class Amendment(Struct):
    type: Literal["dismiss", "restore"]
    target: Target
    note: str | None
    by: str | None
    ongoing: bool
    through: int
    position: float
    failures: int = 0  # that it took out or put back


def in_force(amendments: list[Amendment]) -> dict[Target, InForce]:
    found: dict[Target, InForce] = {}
    for each in amendments:
        earlier = found.pop(each.target, None)
        if each.type == "dismiss":
            found[each.target] = InForce(each.through, each.ongoing or bool(earlier and earlier.ongoing), each.position)
    return found


def failure_id(report: Report, number: int) -> str:
    """A report without an id goes by its number in the run."""
    return report.id or f"{MADE_UP}{number}"


def shared_targets(report: Report) -> Iterator[Target]:
    """The targets other than its id that match a report."""
    if (labels := report.labels) is not None:
        yield from (("signature", signature) for signature in labels.signatures)
        if labels.incident is not None:
            yield "incident", labels.incident
        if labels.source is not None:
            yield "source", labels.source


def shared_by(steps: Iterable[Step]) -> dict[str, set[str]]:
    """The `shared_targets` of all their reports with failures, by kind."""
    labels = [step.labels for step in steps if type(step) is Report and step.failures and step.labels is not None]
    return {
        "signature": {signature for each in labels for signature in each.signatures},
        "incident": {each.incident for each in labels if each.incident is not None},
        "source": {each.source for each in labels if each.source is not None},
    }
