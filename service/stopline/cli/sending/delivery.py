"""What became of events after they were delivered: the service may still refuse them, or ignore their policy."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from stopline.cli.text import note, warn
from stopline.client import Client, NoAnswer, RequestRefused
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.presentation.numbers import counted
from stopline.presentation.questions import named_question

if TYPE_CHECKING:
    from stopline.contract.dead_letters import DeadLetter
    from stopline.contract.status import Status

_PATIENCE = 5.0  # seconds; delivery is what matters, so these questions are not worth a long wait
_ASKED_SINGLY = 5
_LETTERS_READ = 1_000
_LISTED = 5


class Delivery:
    """Remembers what was sent, so that the service's refusals of it can be told from older ones."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._components: defaultdict[str, set[str]] = defaultdict(set)
        self._fingerprints: set[int] = set()
        self._before: dict[str, tuple[float, ...]] = {}
        self._statuses: list[Status] = []

    def look_before(self, events: list[Event]) -> None:
        """Note the counts that these events should move, so that `review` can say if all were dropped as repeats."""
        names = {(event.campaign, event.component) for event in events if event.count or event.elapsed or event.at}
        if len(names) <= _ASKED_SINGLY:
            with self._briefly(), suppress(NoAnswer):
                self._before = {s.key: _counts(s) for name in names if (s := self._client.status(*name))}

    def publish(self, events: list[Event]) -> None:
        self._client.publish(events)
        for event in events:
            self._components[event.campaign].add(event.component)
            self._fingerprints.add(_fingerprint(event))

    def review(self, offered: Mapping[str, Policy | None], show: "Callable[[list[Status]], None]") -> int | None:
        """Show the components' statuses, then tell of any trouble. Returns how many events were refused, if known."""
        try:
            with self._briefly():
                self._statuses = list(self._fetch())
                refused = self._refused()
        except (NoAnswer, RequestRefused) as error:
            note(f"Delivered, but not yet seen to be counted: {error}")
            return None
        if self._statuses:
            show(self._statuses)
        self._tell_of_policies(offered)
        if refused:
            at_least = "at least " * (len(refused) == _LETTERS_READ)
            report_refusals(f"The service refused {at_least}{counted(len(refused), 'event')}", refused)
            note("Refused events weigh against accepting. `stopline dead-letters` lists them.")
        elif unmoved := [s.key for s in self._statuses if _counts(s) == self._before.get(s.key)]:
            note(
                f"Nothing was new for {', '.join(unmoved)}. What was published before counts once, even across a "
                "reset. If this is another run with the same results, give it its own --run-id."
            )
        return len(refused)

    def _tell_of_policies(self, offered: Mapping[str, Policy | None]) -> None:
        ignored = [status for status in self._statuses if _ignores(status, offered.get(status.key))]
        for status in ignored[:_LISTED]:
            warn(policy_ignored(status))
        if len(ignored) > _LISTED:
            warn(f"the same goes for {counted(len(ignored) - _LISTED, 'more component')}.")
        idle = [status for status in self._statuses if status.reason == "no_policy" and not status.closed]
        if idle and not ignored:
            names = shlex.join([idle[0].campaign, idle[0].component])
            note(f"A verdict needs a policy. To begin again with one: stopline reset {names} --objective RATE")

    @contextmanager
    def _briefly(self) -> Iterator[None]:
        usual = self._client.timeout
        self._client.timeout = min(usual, _PATIENCE)
        try:
            yield
        finally:
            self._client.timeout = usual

    def _fetch(self) -> "Iterable[Status]":
        for campaign, names in self._components.items():
            if len(names) > _ASKED_SINGLY:
                yield from (
                    status for status in self._client.campaign(campaign).components if status.component in names
                )
            else:
                yield from filter(None, (self._client.status(campaign, name) for name in sorted(names)))

    def _refused(self) -> "list[DeadLetter]":
        clean = {status.key for status in self._statuses if not status.refused}
        if len(clean) == sum(map(len, self._components.values())):
            return []
        ours = []
        for letter in self._client.dead_letters(_LETTERS_READ):
            event = event_in(letter)
            if event is not None and event.key not in clean and _fingerprint(event) in self._fingerprints:
                ours.append((_fingerprint(event), letter))
        # An event that was also refused on an earlier occasion is reported once.
        return list(dict(ours).values())


def event_in(letter: "DeadLetter") -> Event | None:
    """The valid event that a dead letter holds, if it does."""
    from stopline.contract.parsing import parse_record

    parsed = [] if letter.truncated else parse_record(letter.original)
    return parsed[0] if len(parsed) == 1 and isinstance(parsed[0], Event) else None


def whose(letter: "DeadLetter") -> str:
    return "(no component)" if letter.component is None else f"{letter.campaign}/{letter.component}"


def report_refusals(heading: str, letters: "Iterable[DeadLetter]") -> None:
    causes = Counter((whose(letter), letter.cause) for letter in letters)
    note(f"{heading}:", "red")
    for (key, cause), count in causes.most_common(_LISTED):
        note(f"  {key}: {cause}" + (f" ({count:,} times)" if count > 1 else ""))
    if len(causes) > _LISTED:
        note(f"  and {len(causes) - _LISTED:,} more")


def policy_ignored(status: "Status") -> str:
    return (
        f"{status.key} is under another policy than the one offered. It is {named_question(status)} "
        "A run keeps its policy until `stopline reset`, and a match in the service's own file always wins."
    )


def same_question(in_force: Mapping[str, Any], offered: Policy) -> bool:
    return {**in_force, "match": None} == {**offered.model_dump(), "match": None}


def _ignores(status: "Status", offered: Policy | None) -> bool:
    return offered is not None and not same_question(status.policy, offered)


def _counts(status: "Status") -> tuple[float, ...]:
    return status.run, status.exposure, status.failures, status.refused


def _fingerprint(event: Event) -> int:
    return hash((event.key, event.type, event.at, event.elapsed, event.timestamp, event.count, event.unit, event.id))
