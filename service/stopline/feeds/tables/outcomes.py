"""A column that says whether each row is a failure: in words, or as a flag."""

import re

from stopline.feeds.errors import shown
from stopline.feeds.reports.cases import FAILED_WORDS, SKIPPED_WORDS, plain_word
from stopline.feeds.tables.grid import Column

_FAILED = FAILED_WORDS | {"f", "nok", "notok", "ko", "red", "crash", "hang", "unstable", "startupfailure", "flaky"}
_CLEAN = {"pass", "passed", "success", "successful", "succeeded", "ok", "green", "p", "s", "c", "end", "survived"}
_CLEAN |= {"censored", "suspended", "suspension", "endofobservation"}
_FAILED |= {"fehlgeschlagen", "nichtbestanden", "échec", "échoué", "fallido", "falhou", "fallito", "ng", "失敗", "失败"}
_CLEAN |= {"bestanden", "erfolgreich", "réussi", "succès", "aprobado", "exitoso", "passou", "superato", "成功", "通过"}
_NOT_RUN = SKIPPED_WORDS | {"", "cancelled", "canceled", "aborted", "blocked", "neutral", "stale", "actionrequired"}
_NOT_RUN |= {"inprogress", "queued", "running", "notbuilt", "manual", "na", "start", "begin", "scheduled"}
_STILL_WORKING = {"running", "operating", "working", "inservice"}
_FLAGS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_MARKS = dict.fromkeys("✅✔✓", "passed") | dict.fromkeys("❌✖✗✘", "failed")
_SET_MEANS_CLEAN = re.compile("censor|suspen|pass|success|^(is)?ok$|surviv")
_FLAG_TITLE = re.compile("event|status|fail|censor|suspen|crash|result|outcome|pass|success|^(is)?ok$|delta|exit|^rc$")
_WHOLE = re.compile(r"-?\d{1,12}(?:[.,]0*)?")


def are_outcomes(column: Column) -> bool:
    """Whether the column tells failures from other rows, and has some of those."""
    if not all(map(_is_known, column.sample())):
        return False
    cells = set(column.cells)
    words = set(map(_word, cells))
    if words & _CLEAN or (words & _STILL_WORKING and words & _FAILED):
        # Single letters are as often grades or names.
        worded = _FLAG_TITLE.search(column.key) or column.key in ("type", "state") or max(map(len, words)) > 1
        return bool(worded) and all(map(_is_known, cells))
    flags = {cell: _flag(cell) for cell in cells}
    is_code = column.key.startswith(("exit", "rc"))
    if not _FLAG_TITLE.search(column.key) or None in flags.values():
        return False
    if not is_code and any(_WHOLE.fullmatch(cell) and float(cell.replace(",", ".")) not in (0, 1) for cell in cells):
        return False
    return not all(read_outcomes(column))


def has_passes(column: Column) -> bool:
    words = {_word(cell) for cell in set(column.cells)}
    return bool(words & _CLEAN - {"p", "s", "c", "end"}) and bool(words & _FAILED)


def read_outcomes(column: Column, by_age: bool = False) -> list[bool | None]:
    """For each row: True if it failed, False if it did not, and None if it has no result.

    A run that is still running has none. A system that is, in a table `by_age`, has lasted so long without failing.
    """
    read: dict[str, bool | None] = {}
    for cell in dict.fromkeys(column.cells):
        word, flag = _word(cell), _flag(cell)
        if flag is not None:
            read[cell] = flag != bool(_SET_MEANS_CLEAN.search(column.key))
        elif word in _STILL_WORKING:
            read[cell] = False if by_age else None
        elif _is_known(cell):
            read[cell] = None if word in _NOT_RUN else word in _FAILED
        else:
            cause = f"{shown(cell)} is not an outcome such as passed, failed, 0 or 1; mend it, or use --skip"
            raise column.error(column.cells.index(cell), cause)
    return [read[cell] for cell in column.cells]


def _is_known(cell: str) -> bool:
    word = _word(cell)
    if cell and not word:
        return cell in ("-", "–", "—")
    return word in _FAILED or word in _CLEAN or word in _NOT_RUN or word in _STILL_WORKING or _flag(cell) is not None


def _word(cell: str) -> str:
    return plain_word(cell) or _MARKS.get(cell[:1], "")


def _flag(cell: str) -> bool | None:
    return float(cell.replace(",", ".")) != 0 if _WHOLE.fullmatch(cell) else _FLAGS.get(cell.lower())
