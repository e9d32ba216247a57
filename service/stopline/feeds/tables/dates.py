"""Dates as trackers and spreadsheets write them, each read as a day. A whole column has one order of parts."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from stopline.feeds.errors import shown
from stopline.feeds.tables.date_words import month_number, plain_text, with_english_words
from stopline.feeds.tables.grid import Column
from stopline.feeds.tables.numbers import read_number

# Most cells of a long table differ only in a time of day, which cannot move them to another day.
_WITH_LOCAL_TIME = re.compile(r"(\S+)[ T](?:[01]?\d|2[0-3]):[0-5]\d(?::\d\d(?:\.\d+)?)?(?: [AP]M|Z|\+00:?00)?")
_ISO_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*")
_TIME = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?P<half>[ap]\.?m\b\.?)?\s*"
    r"(?:(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*(?:[a-z]{1,5}\b|\([a-z ]+\))?"
)
_NAME = "[a-z\u0430-\u0456]{3,11}"
_PARTS = re.compile(
    rf"(\d{{1,4}}|{_NAME})[-/.,\s年月년월]+(\d{{1,2}}|{_NAME})[-/.,\s年月년월]+(\d{{1,4}})(?:[.日일]| \u0433\.)?"
)
_MONTH = re.compile(r"(?P<first>\d{4})-(?P<after>\d\d)|(?P<before>[a-z]{3,10})[ -](?P<last>\d{4})")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_EARLIEST_YEAR = 1950

IN_THE_FUTURE = "is in the future, and days that have not happened cannot count as tested"


def readings(cell: str) -> dict[str, date]:
    """The day that the text stands for, under each order of day, month and year in which it is one."""
    timed = _WITH_LOCAL_TIME.fullmatch(cell)
    return _readings(timed[1] if timed else cell)


@lru_cache(maxsize=4096)
def _readings(cell: str) -> dict[str, date]:
    if len(cell) > 80:
        return {}
    text = plain_text(cell)
    if compact := compact_date(text):
        text = compact
    elif (number := read_number(text.replace(",", "."), ".")) is not None:
        day = _numbered_day(float(number))
        return dict.fromkeys(("dmy", "mdy", "ymd"), day) if day else {}
    if week := _ISO_WEEK.fullmatch(text):  # a whole week is placed at its end
        with suppress(ValueError):
            return dict.fromkeys(("dmy", "mdy", "ymd"), date.fromisocalendar(max(int(week[1]), 1950), int(week[2]), 7))
    text = with_english_words(text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", _WEEKDAY.sub("", text))
    text, shift = _without_time(re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of) ", "", text))
    if month := _MONTH.fullmatch(text):  # a whole month is placed at its end
        name, year = month["before"] or month["after"], month["first"] or month["last"]
        ends = (_day({"d": str(last), "m": name, "y": year}) for last in (31, 30, 29, 28))
        return next((dict.fromkeys(("dmy", "mdy", "ymd"), end) for end in ends if end), {})
    if not (match := _PARTS.fullmatch(text)):
        return {}
    parts = match.groups()
    days = {order: _day(dict(zip(order, parts, strict=True))) for order in ("dmy", "mdy", "ymd")}
    found = {order: day + shift for order, day in days.items() if day}
    if len(found) == 1 and (len(parts[0]) == 4 or not "".join(parts).isdigit()):  # it spells out its own order
        return dict.fromkeys(days, *found.values())
    if parts[1].isalpha() and "dmy" in found:
        found["mdy"] = found["dmy"]
    return found


def compact_date(cell: str) -> str | None:
    """A number such as 20250301 as its eight digits, however a spreadsheet has dressed it."""
    number = read_number(cell, ".") or read_number(cell, ",")
    return str(int(number)) if number and 19_000_000 <= number < 21_000_000 and number == int(number) else None


def _without_time(text: str) -> tuple[str, timedelta]:
    """The date alone, and the days to add to have it in UTC if an offset is given."""
    time = _TIME.search(text)
    if time is None:
        return text, timedelta()
    rest = f"{text[: time.start()]} {text[time.end() :]}".strip()
    hour = int(time["hour"]) % 12 + 12 * (time["half"][0] == "p") if time["half"] else int(time["hour"])
    if hour > 24 or int(time["minute"]) > 59:
        return "", timedelta()
    offset = (60 * int(time["hours"] or 0) + int(time["minutes"] or 0)) * (-1 if time["sign"] == "-" else 1)
    return rest, timedelta(days=(60 * hour + int(time["minute"]) - offset) // 1440)


def _day(parts: dict[str, str]) -> date | None:
    month = parts["m"]
    try:
        year = int(parts["y"]) + (0 if len(parts["y"]) != 2 else 1900 if int(parts["y"]) >= 70 else 2000)
        number = int(month) if month.isdigit() else month_number(month)
        return date(year, number, int(parts["d"])) if _EARLIEST_YEAR <= year < 3000 else None
    except (ValueError, KeyError):
        return None


def _numbered_day(number: float) -> date | None:
    """A spreadsheet's serial day, or Unix time in seconds or milliseconds."""
    if 20_000 <= number < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(days=int(number))
    for scale in (1, 1000):
        if 3e8 <= number / scale < 4e9:
            return datetime.fromtimestamp(number / scale, UTC).date()
    return None


def days(column: Column, order: str | None, future: bool = False) -> tuple[list[date], str | None]:
    """Each cell's day, and the order that the column turned out to have, if it shows one."""
    if not column.cells:
        return [], None
    possible = [order] if order else ["dmy", "mdy", "ymd"]
    every = [readings(cell) for cell in column.cells]
    for offset, (cell, found) in enumerate(zip(column.cells, every, strict=True)):
        if not found:
            raise column.error(offset, f"{shown(cell)} is not a date such as 2025-03-14" if cell else "it has no date")
        if len(found) == 3:
            continue
        if not (left := [candidate for candidate in possible if candidate in found]):
            why = "as --date-order says" if order else "as the rows above are"
            raise column.error(offset, f"{shown(cell)} is not in the order {possible[0]}, {why}")
        possible = left
    by_order = {candidate: [found[candidate] for found in every] for candidate in possible}
    if len(by_order) > 1:
        _drop_unlikely(by_order, column.cells)
    chosen, *others = by_order.values()
    rivals, latest = [other for other in others if other != chosen], today()
    for offset, day in enumerate(chosen):
        if rivals and (rival := next((other[offset] for other in rivals if other[offset] != day), None)):
            raise column.error(
                offset,
                f"{shown(column.cells[offset])} is ambiguous: it may be {day} or {rival}; "
                f"give --date-order {' or '.join(by_order)}",
            )
        if day > latest and not future:
            raise column.error(offset, f"{day} {IN_THE_FUTURE}")
    return chosen, None if others else next(iter(by_order))


def _drop_unlikely(by_order: dict[str, list[date]], cells: list[str]) -> None:
    spans = {order: max(found) - min(found) for order, found in by_order.items()}
    # A two-digit year rarely comes first. If it does, the days read as years and the table spans far too long.
    if "ymd" in spans and not all(spans["ymd"].days + 365 < span.days for o, span in spans.items() if o != "ymd"):
        del by_order["ymd"]
    # Those who write dates with dots put the day first.
    if "dmy" in by_order and all(re.match(r"\d\d?\. ?\d\d?\.", cell) for cell in cells):
        by_order.pop("mdy", None)


def today() -> date:
    """Where it is latest on Earth, since a table does not say where it was written."""
    return (datetime.now(UTC) + timedelta(hours=14)).date()
