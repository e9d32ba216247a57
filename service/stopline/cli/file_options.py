"""The options that say how to read files, the same on every command that reads them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import click

from stopline.cli.options import option
from stopline.feeds.options import ReadOptions

Result = TypeVar("Result")

# Name, its choices or the word that stands for its value, and its help.
_OPTIONS: list[tuple[str, str | tuple[str, ...], str]] = [
    ("campaign", "NAME", "The campaign, where the file names none.  [default: default]"),
    ("component", "NAME", "The component, where the file names none.  [default: the file's stem]"),
    ("run_id", "TEXT", "Tells two real runs apart, so that identical reports or tables both count."),
    ("exposure", ("runs", "cases", "time"), "Reports: what counts as exposure.  [default: runs]"),
    ("group_by", ("suite", "class", "file", "test"), "Reports: make a component of each of these."),
    ("retries", ("count", "ignore"), "Reports: whether a failed retry is a failure.  [default: count]"),
    ("sheet", "NAME", "Workbooks: the sheet to read, by name or by number from 1."),
    ("time_column", "COLUMN", "Tables: the column of cumulative exposure, by name or by number from 1."),
    ("gap_column", "COLUMN", "Tables: the column of exposure since the row before."),
    ("date_column", "COLUMN", "Tables: the column of dates."),
    ("count_column", "COLUMN", "Tables: the column of failures in each interval."),
    ("total_column", "COLUMN", "Tables: the column of failures so far, as a running total."),
    (
        "outcome_column",
        "COLUMN",
        "Tables: the column that says whether a row failed, such as passed or failed, or 0 or 1.",
    ),
    ("start_column", "COLUMN", "Tables: the column of where each interval begins."),
    ("source_column", "COLUMN", "Tables: the column that names the system, if each has its own clock."),
    ("key_column", "COLUMN", "Tables: the column that names each row, so that it counts once."),
    ("signature_column", "COLUMN", "Tables: the column that says what failed."),
    ("severity_column", "COLUMN", "Tables: the column of each failure's severity."),
    ("component_column", "COLUMN", "Tables: the column that names the component."),
    ("campaign_column", "COLUMN", "Tables: the column that names the campaign."),
    ("skip", "COLUMN=VALUES", "Tables: rows to leave out, such as 'Resolution=Duplicate,Invalid'. May be repeated."),
    ("effort_column", "COLUMN", "Tables: the column of each row's testing, which is then the exposure."),
    ("effort", "FILE", "Dated tables: a table of dates and hours of testing, which are then the exposure."),
    ("workdays", "DAYS", "Dated tables: the days of the week that add exposure, such as mon-fri."),
    ("holidays", "FILE", "Dated tables: dates that add no exposure, one to a line."),
    ("start", "WHEN", "Tables: the date or exposure at which testing began."),
    ("end", "WHEN", "Tables: the date or exposure that testing reached, if that is after the last row."),
    ("date_order", ("dmy", "mdy", "ymd"), "Tables: how to read a date such as 03/04/2025."),
    ("decimal", (".", ","), "Tables: the decimal mark."),
    ("separator", "CHARACTER", "Tables: what separates fields, such as ';' or 'tab'."),
    ("encoding", "NAME", "Of a text file that is not UTF-8 and does not say so, such as cp1251."),
]


class _Text(click.types.StringParamType):
    envvar_list_splitter = ";"  # a value may hold spaces


def file_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Add the file options to a command, which gets them as one argument, `read_options`.

    If the command has a `unit` option of its own, that is copied in as well.
    """

    @functools.wraps(command)
    def with_read_options(*arguments: Any, **named: Any) -> Result:
        given = {name: value for name, _, _ in _OPTIONS if (value := named.pop(name)) not in (None, ())}
        return command(*arguments, read_options=ReadOptions(unit=named.get("unit"), **given), **named)

    decorated = with_read_options
    for name, value, text in reversed(_OPTIONS):
        decorated = option(
            f"--{name.replace('_', '-')}",
            type=_Text() if isinstance(value, str) else click.Choice(value, case_sensitive=False),
            multiple=name == "skip",
            metavar=value if isinstance(value, str) else None,
            help=text,
        )(decorated)
    return decorated
