"""Many components, by key. This is what a host feeds and asks."""

from stopline.contract.dead_letters import WEIGHTLESS, Refusal
from stopline.contract.events import AMENDMENTS
from stopline.contract.limits import MAX_LIVE_COMPONENTS
from stopline.contract.plain_events import AnyEvent
from stopline.contract.record import RunRecord
from stopline.contract.status import Status
from stopline.engine.component import Choose, Component
from stopline.engine.errors import Refused
from stopline.engine.policy_book import PolicyBook
from stopline.engine.silence import with_silence
from stopline.engine.verdicts import EncodedVerdict


class Ledger:
    def __init__(self, choose: Choose | PolicyBook, max_components: int = MAX_LIVE_COMPONENTS) -> None:
        """`choose(key, run, offered)` gives a run's policy, or raises Refused.

        It is asked again if the run's first event is refused, and for a refusal that names an unknown component.
        """
        self.choose: Choose = (
            (lambda key, _, offered: choose.choose(key, offered)) if isinstance(choose, PolicyBook) else choose
        )
        self.max_components = max_components
        self.components: dict[str, Component] = {}
        self.changed: set[str] = set()  # the host clears it as it saves
        self._closed: set[str] = set()

    def adopt(self, component: Component) -> None:
        self.components[component.key] = component
        (self._closed.add if component.closed else self._closed.discard)(component.key)

    def live_count(self) -> int:
        return len(self.components) - len(self._closed)

    def apply(self, event: AnyEvent, heard: float | None = None) -> list[EncodedVerdict] | None:
        """The event's verdicts, or None for a repeat. Raises Refused, having changed nothing.

        `heard` is the host's clock. It is kept to show silent feeds, and reaches no verdict.
        """
        key = f"{event.campaign}/{event.component}"
        component = self.components.get(key)
        if component is None or (event.type == "reset" and component.closed):
            if self.live_count() >= self.max_components:
                raise Refused(f"there are {self.max_components:,} live components, the limit; `close` finished ones")
            component = component or Component(key)
        verdicts = component.apply(event, self.choose, heard)
        if verdicts is not None:
            component.clock.hear(component.last_heard, heard)
            component.last_heard = heard
            self.changed.add(key)
            if verdicts:
                component.clock.note_verdict(component, heard)
                self.adopt(component)
        return verdicts

    def refuse(self, refusal: Refusal, heard: float | None = None, unseen: bool = False) -> list[EncodedVerdict]:
        """Weigh a refusal against the component that it names.

        With `unseen`, a component that is known from nothing else stays out of statuses until an event of its own.
        """
        key = refusal.key
        if key is None or refusal.claimed == WEIGHTLESS:
            return []
        component = self.components.get(key)
        if component is None:
            if self.live_count() >= self.max_components:
                return []
            component = Component(key)
            component.visible, component.last_heard = False, heard
        try:
            verdicts = component.refuse(max(1, refusal.claimed), refusal.claimed > 0, self.choose)
        except Refused:  # `choose` has no room for another run
            return []
        component.visible |= not unseen
        self.components[key] = component
        self.changed.add(key)
        return verdicts

    def take(
        self, item: AnyEvent | Refusal, heard: float | None = None
    ) -> tuple[list[EncodedVerdict] | None, Refusal | None]:
        """Apply an event or weigh a refusal. The refusal returned, if any, is for the dead letters."""
        if isinstance(item, Refusal):
            refusal = item
        else:
            try:
                return self.apply(item, heard), None
            except Refused as error:
                claimed = WEIGHTLESS if item.type in AMENDMENTS else item.count
                refusal = Refusal(str(error), item.to_json(), item.key, claimed)
        verdicts = self.refuse(refusal, heard)
        return verdicts, self.attributed(refusal)

    def attributed(self, refusal: Refusal) -> Refusal:
        """Without its key, if it should have weighed against a component and there was no room for one."""
        return (
            refusal if refusal.key in self.components or refusal.claimed == WEIGHTLESS else refusal._replace(key=None)
        )

    def _visible(self, key: str) -> Component | None:
        component = self.components.get(key)
        return component if component is not None and component.visible else None

    def status(self, key: str, now: float | None = None) -> Status | None:
        component = self._visible(key)
        return with_silence(component.status(), component.run, now) if component else None

    def record(self, key: str, now: float | None = None) -> RunRecord | None:
        component = self._visible(key)
        return component.record(now) if component else None

    def campaign(self, name: str) -> list[Component]:
        return [each for each in self.components.values() if each.campaign == name and each.visible]

    def campaigns(self) -> list[str]:
        return sorted({each.campaign for each in self.components.values() if each.visible})

    def live(self) -> list[Component]:
        return [each for each in self.components.values() if each.visible and not each.closed]
