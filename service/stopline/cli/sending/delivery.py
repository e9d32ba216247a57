"""What became of events after they were delivered: the service may still refuse them, or ignore their policy."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

from stopline.cli.sending.recounting import SentTables
from stopline.cli.sending.reused_ids import SentFailures
from stopline.cli.text import note, warn
from stopline.client import Client, NoAnswer, RequestRefused
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.feeds.objective_unit import daily_objective_warning
from stopline.presentation.gate_answer import new_run_command
from stopline.presentation.numbers import counted, some_of
from stopline.presentation.questions import named_question

if TYPE_CHECKING:
    from stopline.contract.dead_letters import DeadLetter
    from stopline.contract.status import Status

_PATIENCE = 5.0  # seconds; delivery is what matters, so these questions are not worth a long wait
_ASKED_SINGLY = 5
_LETTERS_READ = 1_000
_LISTED = 5
_TABLES_CHECKED = 20


class Delivery:
    """Remembers what was sent, so that the service's refusals of it can be told from older ones."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._components: defaultdict[str, set[str]] = defaultdict(set)
        self._fingerprints: set[int] = set()
        self._before: dict[str, Status] = {}
        self._may_repeat: set[str] = set()
        self._labels: defaultdict[str, set[tuple[str | None, str | None]]] = defaultdict(set)  # builds and arms
        self._adding: set[str] = set()  # the components that were sent exposure
        self._sized: set[str] = set()  # the components with a clean report that says how many tests ran
        self._tables, self._failures = SentTables(), SentFailures()
        self._statuses: list[Status] = []

    def look_before(self, events: list[Event]) -> None:
        """Note the counts that these events should move, so that `review` can say if all were dropped as repeats."""
        names = {(event.campaign, event.component) for event in events if event.count or event.elapsed or event.at}
        if len(names) <= _ASKED_SINGLY:
            with self._briefly(), suppress(NoAnswer):
                self._before = {s.key: s for name in names if (s := self._client.status(*name))}
        # A shard moves no count until the last one has come.
        self._may_repeat = self._before.keys() - {event.key for event in events if event.part}

    def check_tables(self, events: list[Event], dated_only: bool) -> None:
        """Raises ValueError for a table that must not be sent. Its options are the same for all its components."""
        rows = (event for event in events if event.tally and (event.tally.origin or not dated_only))
        names = dict.fromkeys((event.campaign, event.component) for event in rows)
        with self._briefly(), suppress(NoAnswer, RequestRefused):
            for name in islice(names, _TABLES_CHECKED):
                if (record := self._client.record(*name)) is not None:
                    self._tables.check(events, record)

    def remember(self, status: "Status") -> None:
        """A status from before the report, so that `review` tells only of the signals that are new."""
        self._before[status.key] = status

    def publish(self, events: list[Event]) -> None:
        self._client.publish(events)
        self._tables.add(events)
        self._failures.add(events)
        for event in events:
            self._components[event.campaign].add(event.component)
            self._fingerprints.add(_fingerprint(event))
            if event.type not in ("start", "reset"):
                if event.build or event.arm:
                    self._labels[event.key].add((event.build, event.arm))
                if event.elapsed or event.at or event.timestamp:
                    self._adding.add(event.key)
            if event.tests is not None and not event.count:
                self._sized.add(event.key)

    def review(self, offered: Mapping[str, Policy | None], show: "Callable[[list[Status]], None]") -> int | None:
        """Show the components' statuses, then tell of any trouble. Returns how many events were refused, if known."""
        try:
            with self._briefly():
                self._statuses = list(self._fetch())
                refused = self._refused()
        except (NoAnswer, RequestRefused) as error:
            note(f"Delivered, but not yet seen to be counted: {error}")
            return None
        aside = {status.key: why for status in self._statuses if (why := self._why_set_aside(status))}
        for why in list(aside.values())[:_LISTED]:
            warn(why)
        if self._statuses:
            show(self._statuses)
        doubts = {s.key: doubt for s in self._statuses if (doubt := self._tables.doubt(self._before.get(s.key), s))}
        for doubt in doubts.values():
            warn(doubt)
        if not refused:
            self._tell_of_reused_ids([status for status in self._statuses if status.key not in aside])
        self._tell_of_unnamed_builds()
        self._tell_of_small_runs()
        self._tell_of_policies(offered)
        if refused:
            at_least = "at least " * (len(refused) == _LETTERS_READ)
            report_refusals(f"The service refused {at_least}{counted(len(refused), 'event')}", refused)
            note("Refused events weigh against accepting. `stopline dead-letters` lists them.")
        elif unmoved := [s.key for s in self._statuses if s.key not in aside | doubts and self._unmoved(s)]:
            note(
                f"Nothing was new for {', '.join(unmoved)}. What was published before counts once, even across a "
                "reset. If this is another run with the same results, give it its own --run-id, or its events new ids."
            )
        return len(refused)

    def _unmoved(self, status: "Status") -> bool:
        return status.key in self._may_repeat and _counts(status) == _counts(self._before[status.key])

    def _why_set_aside(self, status: "Status") -> str | None:
        labels = self._labels.get(status.key, set())
        if others := sorted({build for build, _ in labels if build and status.build not in (None, build)}):
            pinned, other = status.build or "", others[0]
            advice = f"To test that build instead: {new_run_command(status, other)}"
            if pinned.startswith(other) or other.startswith(pinned):
                advice = "If they are one build, write it the same way everywhere: names must match in full."
            return (
                f"{status.key} is pinned to build {pinned}, so what was sent for {some_of(others, 3)} was set "
                f"aside and NOT counted. {advice}"
            )
        if status.test != "compare" and any(arm == "control" for _, arm in labels):
            return f"{status.key} is not under the compare test, so the control arm was set aside and NOT counted."
        return None

    def _tell_of_reused_ids(self, statuses: "list[Status]") -> None:
        suspects = [s for s in statuses if self._failures.may_be_missing(self._before.get(s.key), s)]
        with self._briefly(), suppress(NoAnswer, RequestRefused):
            for status in suspects[:_ASKED_SINGLY]:
                record = self._client.record(status.campaign, status.component)
                if doubt := record and self._failures.doubt(record):
                    warn(doubt)

    def _tell_of_unnamed_builds(self) -> None:
        named = {key for key, labels in self._labels.items() if any(build for build, _ in labels)}
        unnamed = self._adding - named
        if pinned := [status for status in self._statuses if status.build and status.key in unnamed]:
            warn(
                f"what was sent for {some_of([status.key for status in pinned], 3)} names no build, so it counts for "
                f"the pinned one, {pinned[0].build}, whatever it tested. Give --build."
            )

    def _tell_of_small_runs(self) -> None:
        changed = [
            f"{status.key}: {message}"
            for status in self._statuses
            if status.key in self._sized and (message := _small_run(status))
            if message != _small_run(self._before.get(status.key))
        ]
        for message in changed[:_LISTED]:
            warn(f"{message} With --min-tests, such a run is a failure.")

    def _tell_of_policies(self, offered: Mapping[str, Policy | None]) -> None:
        # `PolicyChoice` has warned of the policies that were offered.
        by_effort = [s for s in self._statuses if s.tested and self._tables.in_effort(s.key) and not offered.get(s.key)]
        for doubt in filter(None, dict.fromkeys(daily_objective_warning(status.unit) for status in by_effort)):
            warn(doubt)
        ignored = [status for status in self._statuses if _ignores(status, offered.get(status.key))]
        for status in ignored[:_LISTED]:
            warn(policy_ignored(status))
        if len(ignored) > _LISTED:
            warn(f"the same goes for {counted(len(ignored) - _LISTED, 'more component')}.")
        idle = [status for status in self._statuses if status.reason == "no_policy" and not status.closed]
        if idle and not ignored:
            names = shlex.join([idle[0].campaign, idle[0].component])
            note(f"A verdict needs a policy. To give it one: stopline start {names} --objective RATE")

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
        "A run keeps its policy until `stopline reset`, a match in the service's own file always wins, and a service "
        "with --lock-policies takes no offer."
    )


def same_question(in_force: Mapping[str, Any], offered: Policy) -> bool:
    return {**in_force, "match": None} == {**offered.model_dump(), "match": None}


def _ignores(status: "Status", offered: Policy | None) -> bool:
    return offered is not None and not same_question(status.policy, offered)


def _counts(status: "Status") -> tuple[float, ...]:
    left_out = status.left_out.values()
    return status.run, status.exposure, status.sources.waiting_exposure, status.failures, status.refused, *left_out


def _small_run(status: "Status | None") -> str | None:
    return next((signal.message for signal in status.signals if signal.code == "small_run"), None) if status else None


def _fingerprint(event: Event) -> int:
    position = event.at, event.elapsed, event.timestamp, event.unit
    # A row that was refused for its calendar is another event once that is put right.
    dated = (tally := event.tally) and (tally.calendar, tally.origin, tally.workdays, *(tally.holidays or ()))
    return hash((event.key, event.type, position, event.count, event.id, dated))
