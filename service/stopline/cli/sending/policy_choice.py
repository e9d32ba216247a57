"""Which policy the command line offers a component, and how the offer travels."""

from collections.abc import Iterable, Sequence

from stopline.cli.options import Policies
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.contract.units import SECONDS_IN, canonical_unit
from stopline.engine.policy_book import PolicyBook


class PolicyChoice(PolicyBook):
    """An --objective without --unit is per hour, unless a component's events count something other than time."""

    def __init__(self, policies: Policies) -> None:
        super().__init__(policies.entries, policies.fallback)
        self._adapts = policies.fallback is not None and policies.unit is None
        self._units: dict[str, str] = {}
        self.made: dict[str, Policy | None] = {}  # by key, for each component's latest run

    def learn_units(self, events: Iterable[Event]) -> None:
        if self._adapts:
            for event in events:
                if event.unit is not None and event.key not in self._units:
                    self._units[event.key] = canonical_unit(event.unit)

    def choose(self, key: str, offered: Policy | None = None) -> Policy | None:
        """As the service chooses: the file's first match, else the event's own policy, else --objective."""
        chosen, unit = super().choose(key, offered), self._units.get(key)
        if chosen is not None and chosen is self.fallback and unit and unit not in SECONDS_IN:
            return chosen.model_copy(update={"unit": unit})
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
