"""Which policy a user's options offer a component, whether its unit suits the data, and how the offer travels."""

from collections.abc import Sequence
from math import inf

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.contract.units import DEFAULT_UNIT, SECONDS_IN, canonical_unit
from stopline.engine.policy_book import PolicyBook
from stopline.feeds.errors import Warn
from stopline.feeds.objective_unit import (
    daily_objective_warning,
    hourly_objective_warning,
    is_effort_within_days,
    share_warning,
)


def _unit_to_doubt(fallback: Policy | None) -> str | None:
    """A table of hours that is read as days, because the objective is 2/day, looks 24 times better than it is."""
    unit = fallback.unit if fallback else None
    return unit if unit != DEFAULT_UNIT and unit in (*SECONDS_IN, "months", "years") else None


class PolicyChoice(PolicyBook):
    """An objective with no unit is per hour, unless a component's events count something other than time."""

    def __init__(
        self,
        book: PolicyBook,
        warn: Warn,
        unit: str | None = None,
        objective: float | str | None = None,
        mtbf: float | str | None = None,
    ) -> None:
        """The last three are what the book's fallback was made from, as given: text has a unit of its own."""
        super().__init__(book.policies, book.fallback)
        self._warn, self._objective, self._mtbf = warn, objective, mtbf
        written = mtbf if objective is None else objective
        names_unit = isinstance(written, str) and "%" not in written
        self._adapts = book.fallback is not None and unit is None and not names_unit
        self._bare = self._adapts and not isinstance(written, str)  # until it has been warned of
        self._lent_unit = _unit_to_doubt(book.fallback) if names_unit and unit is None else None  # the same
        self._units: dict[str, str] = {}
        self._by_working_day: set[str] = set()
        self._told_of_effort = self._told_of_share = False
        self.made: dict[str, Policy | None] = {}  # by key, for each component's latest run

    def learn_units(self, events: Sequence[Event]) -> None:
        for event in events:
            if (tally := event.tally) and tally.origin and not tally.calendar and event.key not in self._by_working_day:
                self._warn_if_days_become_hours(event.key)
            elif not self._told_of_effort and is_effort_within_days(event):
                self._warn_if_effort_becomes_days(event.key)
        if self._adapts:
            for event in events:
                if event.unit is not None and event.key not in self._units:
                    self._units[event.key] = canonical_unit(event.unit)
                    self._warn_if_hours_are_unlikely(event.key)
        elif (unit := self._lent_unit) and any(map(self._borrows_unit, events)):
            self._lent_unit = None
            self._warn(
                f"the exposure names no unit, so it is taken to be in {unit}, as the objective is. "
                "Give --unit to say what it is in"
            )

    def _borrows_unit(self, event: Event) -> bool:
        placed = event.unit is None and bool(event.at or event.elapsed)
        return placed and super().choose(event.key, None) is self.fallback

    def _warn_if_days_become_hours(self, key: str) -> None:
        policy = super().choose(key, None)
        if policy and not self._by_working_day and SECONDS_IN.get(policy.unit or "hours", inf) < SECONDS_IN["days"]:
            self._warn(
                "the policy's unit is shorter than a day, so each working day is 24 hours of testing. If it had "
                "fewer, give the objective per day, or the hours with --effort"
            )
        self._by_working_day.add(key)

    def _warn_if_effort_becomes_days(self, key: str) -> None:
        if (policy := super().choose(key, None)) and (doubt := daily_objective_warning(policy.unit)):
            self._told_of_effort = True
            self._warn(doubt)

    def _warn_if_hours_are_unlikely(self, key: str) -> None:
        unit = self._units[key]
        if not self._bare or super().choose(key, None) is not self.fallback:
            return
        doubt = None
        if isinstance(self._objective, float):
            doubt = hourly_objective_warning(self._objective, unit)
        elif SECONDS_IN.get(unit, 0) > SECONDS_IN["hours"]:
            mtbf = f"{self._mtbf:g}"
            doubt = f"the exposure is in {unit}, but an MTBF of {mtbf} is in hours. Give --mtbf {mtbf}{unit}"
        if doubt:
            self._bare = False
            self._warn(doubt)

    def choose(self, key: str, offered: Policy | None = None) -> Policy | None:
        """As the service chooses: the file's first match, else the event's own policy, else --objective."""
        chosen, unit = super().choose(key, offered), self._units.get(key)
        is_ours = chosen is self.fallback
        if chosen is not None and is_ours and unit and unit not in SECONDS_IN:
            chosen = chosen.model_copy(update={"unit": unit})
        if is_ours and chosen and not self._told_of_share and (doubt := share_warning(self._objective, chosen.unit)):
            self._told_of_share = True
            self._warn(doubt)
        return chosen

    def with_policies(self, events: Sequence[Event]) -> list[Event]:
        """The events, with each run begun by a `start` or `reset` that carries its policy."""
        self.learn_units(events)
        sent = []
        for event in events:
            key = event.key
            # A file's own `start` takes the offer: one of ours before it would lose its origin.
            if event.type == "reset" or (event.type == "start" and key not in self.made):
                self.made[key] = self.choose(key, event.policy)
                event = event.model_copy(update={"policy": self.made[key]})
            elif key not in self.made:
                self.made[key] = policy = self.choose(key)
                if policy is not None:
                    sent.append(Event(campaign=event.campaign, component=event.component, type="start", policy=policy))
            sent.append(event)
        return sent
