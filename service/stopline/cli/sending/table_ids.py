"""The id of a table's report stands for a whole day or interval, which is easily taken for one bug."""

import shlex
from collections.abc import Iterable

from stopline.cli.text import warn
from stopline.contract.record import FailureRow, RunRecord
from stopline.feeds.names import TABLE_PREFIX
from stopline.presentation.numbers import counted

WHOLE_DAYS = (
    "A table's id is not a row's key: it covers every failure of its day or interval. To take out one bug, `stopline "
    "reset`, publish the whole table with a new --run-id and its keys as both --signature-column and --key-column, "
    "then dismiss with --signature KEY."
)


def from_unsigned_tables(failures: Iterable[FailureRow]) -> list[FailureRow]:
    return [each for each in failures if each.id.startswith(TABLE_PREFIX) and not each.signatures]


def tell_of_ids(ids: list[str], record: RunRecord | None) -> None:
    """Before a dismissal: warn of ids that take several of a table's failures, or that may be keys of its rows."""
    failures = record.failures if record else []
    rows, unknown = from_unsigned_tables(failures), set(ids) - {each.id for each in failures}
    if signed := sorted(unknown.intersection(name for each in failures for name in each.signatures)):
        warn(f"that is a signature, and not an id. Give --signature {shlex.quote(signed[0])}")
    elif unknown and rows:
        warn(f"an id matches nothing. {WHOLE_DAYS}")
    elif (taken := sum(each.failures for each in rows if each.id in ids)) > len(ids):
        warn(f"this covers {counted(taken, 'failure')}. {WHOLE_DAYS}")
