"""The test reports under a directory. Nothing that might hold a failure is passed over without a word."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, Warn, listed
from stopline.feeds.formats import ReportFormat, all_formats, report_format_names
from stopline.feeds.input_file import InputFile
from stopline.feeds.options import ReadOptions
from stopline.feeds.reports.cases import Report

_REPORTS = (".xml", ".trx", ".tap")  # one of these that is empty or damaged is an error
_DATA = (*_REPORTS, ".json", ".jsonl", ".ndjson")
_MAY_HOLD_RESULTS = (*_DATA, ".csv", ".tsv", ".xlsx", ".zip", ".gz", ".tgz", ".tar", ".dump", ".dumpstream")
_SIGN_OF_FAILURE = re.compile(
    r"""\b(?:status|result|outcome|state|event)"?\s*[=:]\s*["'](?:fail|error|broken|timed?out|unexpected)"""
    r"""|\b(?:num)?(?:failed|failures?|unexpected)(?:tests|_count)?"?\s*[=:>]\s*["']?[1-9]|^not ok\b""",
    re.IGNORECASE | re.MULTILINE,
)


def read_directory(path: Path, options: ReadOptions, warn: Warn) -> Iterator[tuple[InputFile, list[Report]]]:
    """Each file in a report format, with its reports. Raises InputError."""
    found = failed = False
    unread: list[Path] = []
    failing: list[Path] = []
    for inner in _files(path):
        suffix, reports = inner.suffix.lower(), None
        if suffix in _DATA or _is_text(inner):
            file = InputFile.of(inner, stem=path.resolve().name)
            reports = _reports(file, suffix, options, warn)
            if reports is None and _SIGN_OF_FAILURE.search(file.content.replace(b"\0", b"").decode("latin-1")):
                failing.append(inner)
        if reports is not None:
            found, failed = True, failed or any(case.ever_failed for report in reports for case in report.cases)
            yield file, reports
        elif suffix in _MAY_HOLD_RESULTS:
            unread.append(inner)
    formats = report_format_names()
    if not found:
        raise InputError(f"{path}: is a directory with no report in {formats} under it; name other files one by one")
    if not failed and (results := [each for each in failing if each.suffix.lower() in _DATA]):
        raise InputError(
            f"{results[0]}: seems to record a failure that the reports beside it do not, and is not {formats}; "
            "have its runner write one of those, or name the reports one by one"
        )
    if failing and not failed:
        warn(f"{path}: no report shows a failure, but {_names(failing, path)} mentions one and is not read")
    if unread:
        warn(f"{path}: passed over {_names(unread, path)}, as not a report in a format that can be read")


def _files(path: Path) -> list[Path]:
    def refuse(error: OSError) -> NoReturn:
        raise InputError(f"{error.filename}: {(error.strerror or 'cannot be read').lower()}")

    files: list[Path] = []
    visited = {path.resolve()}
    for folder, inner, names in os.walk(path, onerror=refuse, followlinks=True):
        # Build tools link to where reports really are, and a link may lead back.
        places = {Path(folder, name).resolve(): name for name in sorted(inner, reverse=True) if name != ".git"}
        inner[:] = [name for place, name in places.items() if place not in visited]
        visited.update(places)
        # macOS packs a file's attributes as ._NAME.
        files += (file for name in names if not name.startswith("._") and (file := Path(folder, name)).is_file())
    return sorted(files)


def _is_text(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(1024)
        return path.stat().st_size < 2**26 and (b"\0" not in head or head.startswith((b"\xff\xfe", b"\xfe\xff")))
    except OSError:
        return True  # reading it will say why


def _reports(file: InputFile, suffix: str, options: ReadOptions, warn: Warn) -> list[Report] | None:
    said: list[str] = []
    document = Document(file, options, said.append)
    try:
        found = next((f for f in all_formats() if isinstance(f, ReportFormat) and f.recognises(document)), None)
    except InputError:
        if suffix in _REPORTS or b"CTRF" in file.content:
            raise
        return None
    if found is None:
        if suffix in _REPORTS and not document.xml_root:
            raise InputError(f"{file.name}: is damaged, or is not {report_format_names()}")
        return None
    reports = found.reports(document)
    for message in said:
        warn(message)
    return reports


def _names(files: list[Path], folder: Path) -> str:
    return listed((file.relative_to(folder) for file in files), 3)
