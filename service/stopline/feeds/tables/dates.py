"""Dates as trackers and spreadsheets write them, each read as a day. A whole column has one order of parts."""

import re
import unicodedata
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache

from stopline.feeds.errors import shown
from stopline.feeds.tables.grid import Column
from stopline.feeds.tables.numbers import read_number

# How each month begins, without accents, in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTH_STARTS = (
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez dic",
)
_MONTHS = {start: number for number, starts in enumerate(_MONTH_STARTS, 1) for start in starts.split()}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s*")
_TIME = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?P<half>[ap]\.?m\b\.?)?\s*"
    r"(?:(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\s*(?:[a-z]{1,5}\b|\([a-z ]+\))?"
)
_PARTS = re.compile(r"(\d{1,4}|[a-z]{3,10})[-/.,\s年月]+(\d{1,2}|[a-z]{3,10})[-/.,\s年月]+(\d{1,4})[.日]?")
_MONTH = re.compile(r"(?P<first>\d{4})-(?P<after>\d\d)|(?P<before>[a-z]{3,10})[ -](?P<last>\d{4})")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_EARLIEST_YEAR = 1950


@lru_cache(maxsize=4096)
def readings(cell: str) -> dict[str, date]:
    """The day that the text stands for, under each order of day, month and year in which it is one."""
    if len(cell) > 80:
        return {}
    text = "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c)).lower().strip()
    if not re.fullmatch(r"(?:19|20)\d{6}", text) and (number := read_number(text.replace(",", "."), ".")) is not None:
        day = _numbered_day(float(number))
        return dict.fromkeys(("dmy", "mdy", "ymd"), day) if day else {}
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
        number = int(month) if month.isdigit() else _MONTHS.get(month[:4]) or _MONTHS[month[:3]]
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


def days(column: Column, order: str | None) -> tuple[list[date], str | None]:
    """Each cell's day, and the order that the column turned out to have, if it shows one."""
    possible = [order] if order else ["dmy", "mdy", "ymd"]
    every = [readings(cell) for cell in column.cells]
    for offset, (cell, found) in enumerate(zip(column.cells, every, strict=True)):
        if not found:
            raise column.error(offset, f"{shown(cell)} is not a date such as 2025-03-14" if cell else "it has no date")
        if not (left := [candidate for candidate in possible if candidate in found]):
            why = "as --date-order says" if order else "as the rows above are"
            raise column.error(offset, f"{shown(cell)} is not in the order {possible[0]}, {why}")
        possible = left
    by_order = {candidate: [found[candidate] for found in every] for candidate in possible}
    if len(by_order) > 1:
        _drop_unlikely(by_order, column.cells)
    chosen, *others = by_order.values()
    for offset, day in enumerate(chosen):
        if rival := next((other[offset] for other in others if other[offset] != day), None):
            raise column.error(
                offset,
                f"{shown(column.cells[offset])} is ambiguous: it may be {day} or {rival}; "
                f"give --date-order {' or '.join(by_order)}",
            )
        if is_far_ahead(day):
            raise column.error(offset, f"{day} is more than a year from now, in the future")
    return chosen, None if others else next(iter(by_order))


def _drop_unlikely(by_order: dict[str, list[date]], cells: list[str]) -> None:
    spans = {order: max(found) - min(found) for order, found in by_order.items()}
    # A two-digit year rarely comes first. If it does, the days read as years and the table spans far too long.
    if "ymd" in spans and not all(spans["ymd"].days + 365 < span.days for o, span in spans.items() if o != "ymd"):
        del by_order["ymd"]
    # Those who write dates with dots put the day first.
    if "dmy" in by_order and all(re.match(r"\d\d?\. ?\d\d?\.", cell) for cell in cells):
        by_order.pop("mdy", None)


def is_far_ahead(day: date) -> bool:
    """A slip in a year would add years without a failure."""
    return day > date.today() + timedelta(days=366)
