"""Several tables in one command, which may be editions or pages of one."""

from collections import Counter, defaultdict
from datetime import date

from stopline.contract.events import Event
from stopline.contract.work_calendar import EVERY_DAY, WorkCalendar
from stopline.feeds.errors import InputError, Warn, listed, shown
from stopline.feeds.tables.series import UNKEYED

_DAYS_BETWEEN_PAGES = 14


def on_one_clock(tables: list[tuple[str, list[Event]]], warn: Warn) -> list[Event]:
    """From each table's name and events. Raises InputError."""
    _check_editions(tables)
    parts: dict[str, dict[int, list[Event]]] = defaultdict(lambda: defaultdict(list))
    for index, (_, table) in enumerate(tables):
        for event in table:
            if event.tally:
                parts[event.key][index].append(event)
    events = [event for _, table in tables for event in table]
    if shared := [key for key, own in parts.items() if len(own) > 1]:
        warn(f"several tables name {listed(shared, 3)}; their rows are placed on one clock")
        for key in shared:
            _count_from_one_day([(tables[index][0], own) for index, own in parts[key].items()])
        # One table's failure-free stretch must not run ahead of another's failures.
        events.sort(key=lambda event: (event.key, event.at or 0, event.count == 0 and event.at is not None))
    return events


def _count_from_one_day(parts: list[tuple[str, list[Event]]]) -> None:
    """Laid over each other, a later table's failures would seem to lie in the past."""
    dated = sorted(
        ((tally.origin, name, own) for name, own in parts if (tally := own[0].tally) and tally.origin),
        key=lambda part: part[:2],
    )
    reached = 0.0
    for origin, name, events in dated:
        first = events[0].tally
        assert first is not None
        calendar = WorkCalendar(dated[0][0], first.workdays or EVERY_DAY, tuple(first.holidays or ()))
        if (shift := calendar.days_before(date.fromisoformat(origin))) > reached + _DAYS_BETWEEN_PAGES:
            raise InputError(
                f"{name}: begins {shift - reached:.0f} days after the tables for {shown(events[0].key)} end; give "
                f"--start {calendar.origin} if the days between were tested, or else publish it on its own"
            )
        for event in events:
            assert event.tally is not None and event.at is not None
            event.at, event.tally.origin = event.at + shift, calendar.origin
            reached = max(reached, event.at)


def _check_editions(tables: list[tuple[str, list[Event]]]) -> None:
    """The engine takes tables that begin alike for editions of one, and without keys counts only the longer."""
    editions: dict[tuple[str, str], tuple[str, Counter[float | None]]] = {}
    for name, events in tables:
        failures: dict[tuple[str, str], Counter[float | None]] = defaultdict(Counter)
        for event in events:
            if event.tally and event.tally.key_column in (None, *UNKEYED):
                failures[event.key, event.tally.source][event.at] += event.count
        for (key, source), own in failures.items():
            other, earlier = editions.setdefault((key, source), (name, own))
            if not (own <= earlier or earlier <= own):
                raise InputError(
                    f"{name}: begins as {other} does for {shown(key)} but holds other failures; put their rows "
                    "in one table, or publish each with its own --run-id"
                )
