"""CSV, TSV and their kin. The separator is the one under which the header makes most sense."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, shown
from stopline.feeds.formats import TableFormat
from stopline.feeds.input_file import InputFile
from stopline.feeds.limits import MAX_FILE_BYTES, MAX_ROWS
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.grid import Grid, Row
from stopline.feeds.tables.header import SEARCHED_ROWS, find_header, named_columns
from stopline.feeds.tables.numbers import is_number

_ONE_COLUMN = "\x1f"  # a separator that no text has, so that a decimal comma stays in its number
_SEPARATORS = (_ONE_COLUMN, "\t", ";", ",", "|", " ")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'\s*"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_BLANKS = " \t\n\xa0\u3000\u200b\0"


def _read(document: Document) -> Grid:
    file, text, options = document.file, document.text, document.options
    if len(re.findall("[\x01-\x08\x0e-\x1a]", text[:1000])) > 10:
        raise InputError(f"{file.name}: is not text or an xlsx workbook")
    if text.count("\n") > 2 * MAX_ROWS:
        raise _too_long(file)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    separator = _SPELLED.get(options.separator or "", options.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(f"--separator: {shown(separator)} is not one character, 'tab' or 'space'")
    if hint := _EXCEL_HINT.match(text):
        separator, text = separator or hint[1].strip('"'), "\n" * hint[0].count("\n") + text[hint.end() :]
    separator = separator or _likeliest_separator(file, text[:500_000], options)
    try:
        rows = list(_rows(file, text, separator))
    except InputError:
        if separator != "\t":
            raise
        # Many programs write TSV without quoting, and a quote is then only a character.
        rows = list(_rows(file, text, separator, quoted=False))
    if separator == _ONE_COLUMN:
        for _, cells in rows:
            cells[:] = [cells[0].rstrip(",;" + _BLANKS)]
        rows = [row for row in rows if row.cells[0]]
        if rows and "," in rows[0].cells[0] and is_number(rows[0].cells[0]) and not options.decimal:
            raise InputError(
                f"{file.name}: line {rows[0].number}: with no header, {shown(rows[0].cells[0])} may be one number or "
                "two; give --time-column or --gap-column, and either --decimal , or --count-column"
            )
    return Grid(file.name, file.stem, rows, separator)


def _likeliest_separator(file: InputFile, head: str, options: ReadOptions) -> str:
    def merit(separator: str) -> tuple[object, ...]:
        rows: list[Row] = []
        with suppress(InputError):
            rows += islice(_rows(file, head, separator, strict=False), SEARCHED_ROWS + 3)
        if not (header := find_header(rows, options)):
            lone = all(is_number(row.cells[0]) and len(row.cells) == 1 for row in rows)
            return (False, lone, separator != " " and min((len(row.cells) for row in rows[-3:]), default=0))
        if separator == " " and any(len(row.cells) != len(header.titles) for row in rows[header.body :]):
            return (False, False, 0)  # the words of a title are not columns
        asked = (options.count_column, options.component_column, options.campaign_column)
        has_asked = all(named_columns(header.titles, name) for name in asked if name and name.lower() != "none")
        # Read whole, `time,` would be a title too.
        clean = not any(title.strip(",;|") != title or "\t" in title for title in header.titles)
        only_words, has_values, known = header.merit
        return (True, has_asked, only_words, known > 1 or has_values, known, clean)

    return max((s for s in _SEPARATORS if s == _ONE_COLUMN or s in head), key=merit)


def _rows(file: InputFile, text: str, separator: str, strict: bool = True, quoted: bool = True) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", re.sub(" +", " ", text))
    elif '" ' in text:
        text = re.sub(rf'" ++(?={re.escape(separator)}|\n|\Z)', '"', text)
    quote = '"' if quoted else None
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=strict, quotechar=quote)
    line, count, known = 1, 0, dict[str, str]()
    try:
        for fields in reader:
            if any(cells := [field.strip(_BLANKS) for field in fields]):
                if len(cells) > 3:  # a tracker's export says the same few things over and over
                    known = known if len(known) < 20_000 else {}
                    cells[:] = map(known.setdefault, cells, cells)
                yield Row(line, cells.copy())  # a copy has no room to spare
                if (count := count + 1) > MAX_ROWS:
                    raise _too_long(file)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{file.name}: line {line}: a quote (") is not closed at the end of its field') from None


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, as a StringIO of the whole would take four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 100_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _too_long(file: InputFile) -> InputError:
    return InputError(f"{file.name}: more than the limit of {MAX_ROWS:,} rows")


FORMAT = TableFormat("CSV", lambda document: document.xml_root is None, _read, rank=30)
