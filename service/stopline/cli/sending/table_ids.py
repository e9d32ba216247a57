"""The id of a table's report stands for a whole day or interval, which is easily taken for one bug."""

import shlex
from collections.abc import Iterable

from stopline.cli.text import warn
from stopline.client.selection import Selection
from stopline.contract.record import FailureRow, RunRecord
from stopline.feeds.names import TABLE_PREFIX
from stopline.presentation.numbers import counted

WHOLE_DAYS = (
    "A table's id is not a row's key: it covers every failure of its day or interval. To take out one bug, `stopline "
    "reset --keep-policy`, publish the whole table with a new --run-id and its column of keys as --signature-column, "
    "then dismiss with --id KEY."
)


def from_unsigned_tables(failures: Iterable[FailureRow]) -> list[FailureRow]:
    return [each for each in failures if each.id.startswith(TABLE_PREFIX) and not each.signatures]


def tell_of_ids(selection: Selection, record: RunRecord | None) -> None:
    """Before a dismissal: warn of ids that take several of a table's failures, or that may be keys of its rows."""
    failures = record.failures if record else []
    ids = selection.with_keys_as_signatures(failures).names.get("id", [])
    rows, unknown = from_unsigned_tables(failures), set(ids) - {each.id for each in failures}
    if signed := sorted(unknown.intersection(name for each in failures for name in each.signatures)):
        warn(f"that is a signature, and not an id. Give --signature {shlex.quote(signed[0])}")
    elif unknown and any(each.id.startswith(TABLE_PREFIX) for each in failures):
        warn(f"an id matches nothing. {WHOLE_DAYS}")
    elif (taken := sum(each.failures for each in rows if each.id in ids)) > len(ids):
        warn(f"this covers {counted(taken, 'failure')}. {WHOLE_DAYS}")
