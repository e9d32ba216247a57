"""What became of events after they were delivered: the service may still refuse them, or ignore their policy."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from stopline.cli.text import counted, note, number, warn
from stopline.client import Client, NoAnswer, RequestRefused
from stopline.contract.events import Event
from stopline.contract.policies import Policy

if TYPE_CHECKING:
    from stopline.contract.dead_letters import DeadLetter
    from stopline.contract.status import Status

_PATIENCE = 5.0  # seconds; the events are already safe, so the answer is not worth a long wait
_ASKED_SINGLY = 5
_LETTERS_READ = 1_000
_LISTED = 5


class Receipts:
    """Remembers what was sent, so that the service's refusals of it can be told from older ones."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._components: defaultdict[str, set[str]] = defaultdict(set)
        self._fingerprints: set[int] = set()
        self.statuses: list[Status] = []

    def publish(self, events: list[Event]) -> None:
        self._client.publish(events)
        for event in events:
            self._components[event.campaign].add(event.component)
            self._fingerprints.add(_fingerprint(event))

    def review(self, offered: Mapping[str, Policy | None]) -> bool:
        """Fetch `statuses` and tell the person of any trouble. False if events are known to be refused."""
        self._client.timeout = min(self._client.timeout, _PATIENCE)
        try:
            self.statuses = list(self._fetch())
            refused = self._refused()
        except (NoAnswer, RequestRefused) as error:
            note(f"Delivered, but not yet seen to be counted: {error}")
            return True
        ignored = [status for status in self.statuses if _ignores(status, offered.get(status.key))]
        for status in ignored[:_LISTED]:
            warn(policy_ignored(status))
        if len(ignored) > _LISTED:
            warn(f"the same goes for {counted(len(ignored) - _LISTED, 'more component')}.")
        if idle := [status for status in self.statuses if status.reason == "no_policy" and not status.closed]:
            names = shlex.join([idle[0].campaign, idle[0].component])
            note(
                f"With no policy there can be no verdict. For one, begin again: stopline reset {names} --objective RATE"
            )
        if refused:
            at_least = "at least " * (len(refused) == _LETTERS_READ)
            report_refusals(f"The service refused {at_least}{counted(len(refused), 'event')}", refused)
            note("Refused events weigh against accepting. `stopline dead-letters` lists them.")
        return not refused

    def _fetch(self) -> "Iterable[Status]":
        for campaign, names in self._components.items():
            if len(names) > _ASKED_SINGLY:
                yield from (
                    status for status in self._client.campaign(campaign).components if status.component in names
                )
            else:
                yield from filter(None, (self._client.status(campaign, name) for name in sorted(names)))

    def _refused(self) -> "list[DeadLetter]":
        clean = {status.key for status in self.statuses if not (status.refused or status.closed)}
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


def report_refusals(heading: str, letters: "Iterable[DeadLetter]") -> None:
    causes = Counter((f"{letter.campaign}/{letter.component}", letter.cause) for letter in letters)
    note(f"{heading}:", "red")
    for (key, cause), count in causes.most_common(_LISTED):
        note(f"  {key}: {cause}" + (f" ({count:,} times)" if count > 1 else ""))
    if len(causes) > _LISTED:
        note(f"  and {len(causes) - _LISTED:,} more")


def policy_ignored(status: "Status") -> str:
    return (
        f"{status.key} is under another policy than the one offered: {describe(status.policy)}. "
        "A run keeps its policy until `stopline reset`, and a match in the service's own file always wins."
    )


def describe(policy: Mapping[str, Any]) -> str:
    """A policy's question, in a few words."""
    per = f"per {str(policy.get('unit', 'unit')).removesuffix('s')}"
    if policy.get("objective"):
        return f"growth, to below {number(policy['objective'])} failures {per}"
    if policy.get("bad_rate"):
        return f"wald, {number(policy['good_rate'])} against {number(policy['bad_rate'])} failures {per}"
    return str(policy.get("test"))


def same_question(in_force: Mapping[str, Any], offered: Policy) -> bool:
    return {**in_force, "match": None} == {**offered.model_dump(), "match": None}


def _ignores(status: "Status", offered: Policy | None) -> bool:
    return offered is not None and not same_question(status.policy, offered)


def _fingerprint(event: Event) -> int:
    return hash((event.campaign, event.component, event.type, event.at, event.elapsed, event.timestamp, event.id))
