"""The values in JSON or JSON Lines, each with its line."""

import json
import re
from typing import Any, NamedTuple

from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.limits import MAX_ROWS

# Between values: blanks, commas and comment lines, as hand-written files have them.
_BETWEEN = re.compile(r"(?:[\s,\x1e]++|(?://|#)[^\n]*+)*+")
_STRING_OR_TRAILING_COMMA = re.compile(r'("(?:[^"\\\n]++|\\.)*+"?)|,(?=\s*+[}\]])')
_WRAPPERS = ("events", "issues", "bugs", "items", "records", "rows", "data", "workflow_runs", "builds")


class Located(NamedTuple):
    line: int
    value: Any


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise KeyError(name)
            seen.add(name)
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_refuse_repeats)


def read_values(name: str, text: str, first_line: int = 1, warn: Warn | None = None) -> list[Located]:
    """Each top-level value, with arrays and wrappers such as {"issues": [...]} opened up."""
    try:
        values = _scan(name, text, first_line)
    except InputError:
        mended = _STRING_OR_TRAILING_COMMA.sub(lambda match: match[1] or " ", text)
        if mended == text:
            raise
        values = _scan(name, mended, first_line)
    if len(values) == 1 and isinstance(whole := values[0].value, dict) and "component" not in whole:
        for key in _WRAPPERS:
            if isinstance(whole.get(key), list) and "campaign" not in whole:
                total = whole.get("total", whole.get("total_count"))
                if warn and type(total) is int and total > len(whole[key]):
                    warn(f"{name}: is one page of results, with {len(whole[key]):,} of {total:,} {key}")
                return [Located(values[0].line, value) for value in whole[key]]
    return values


def _scan(name: str, text: str, line: int) -> list[Located]:
    values: list[Located] = []
    first_line, at, counted, in_array = line, 0, 0, False
    while True:
        between = _BETWEEN.match(text, at)
        assert between is not None
        at = between.end()
        line, counted = line + text.count("\n", counted, at), at
        if at == len(text):
            if in_array:
                raise InputError(f"{name}: line {line}: not JSON: the array is cut short")
            return values
        if text[at] == ("]" if in_array else "["):
            at, in_array = at + 1, not in_array
            continue
        try:
            value, at = _DECODER.raw_decode(text, at)
        except json.JSONDecodeError as error:
            # A line that was cut short is noticed only on the next one.
            cut_short = text.startswith("{", error.pos - error.colno + 1) or error.pos == len(text)
            found_on = first_line + error.lineno - 1
            place = f"line {line}" if cut_short and found_on > line else f"line {found_on}, column {error.colno}"
            raise InputError(f"{name}: {place}: not JSON: {error.msg.removesuffix(' at')}") from None
        except KeyError as error:
            raise InputError(f"{name}: line {line}: field {shown(error.args[0])} is repeated") from None
        except RecursionError:
            raise InputError(f"{name}: line {line}: nested too deeply") from None
        except ValueError:
            raise InputError(f"{name}: line {line}: a number has too many digits") from None
        values.append(Located(line, value))
        if len(values) > MAX_ROWS:
            raise InputError(f"{name}: more than the limit of {MAX_ROWS:,} events or rows")
