"""xlsx workbooks."""

import io
import re
import zipfile
import zlib
from datetime import date, time, timedelta
from typing import TYPE_CHECKING

from stopline.feeds.document import Document
from stopline.feeds.errors import InputError, listed, shown
from stopline.feeds.formats import TableFormat
from stopline.feeds.input_file import InputFile
from stopline.feeds.limits import MAX_FILE_BYTES, MAX_SHEET_CELLS, MEBIBYTE
from stopline.feeds.tables.grid import Exact, Grid, Row
from stopline.feeds.tables.header import SEARCHED_ROWS, find_header, is_value

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_FILLED_CELL = re.compile(rb"""<(?:\w{1,20}:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]*+(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w{1,20}:)?c(?=[\s>])(?![^<>]*\br\s*=)")
_ROW = re.compile(rb"""<(?:\w{1,20}:)?row\b(?:[^<>]*?\br\s*=\s*["'](\d{1,12}))?""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]{0,200}>\s*<(?:\w{1,20}:)?v>(\d{1,12})""")
_ERROR_TYPE = re.compile(rb"""(?<=\st=["'])e(?=["'])""")


def _read(document: Document) -> Grid:
    """The sheet that --sheet names, or the only one that holds a table of failures."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file, options = document.file, document.options
    checked = _checked(file)
    try:
        workbook = CalamineWorkbook.from_filelike(checked)
        sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets]
        if options.sheet is not None:
            return _grid(file, workbook, _named(file, names, options.sheet))
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        grids = {name: _grid(file, workbook, name) for name in visible}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(f"{file.name}: the workbook is damaged: {shown(error)}") from None
    merits = {name: header.merit for name, grid in grids.items() if (header := find_header(grid.rows, options))}
    tables = [name for name, merit in merits.items() if all(merit[:2])] or list(merits)
    filled = [name for name, grid in grids.items() if grid.rows]
    if len(candidates := tables or filled) > 1:
        raise InputError(f"{file.name}: choose a sheet with --sheet, from {listed(candidates, 50)}")
    if not candidates:
        raise InputError(f"{file.name}: is empty")
    if others := [name for name in filled if name != candidates[0] and _holds_values(grids[name])]:
        document.warn(f"{file.name}: only sheet {shown(candidates[0])} is read, and not {listed(others)}; see --sheet")
    return grids[candidates[0]]


def _holds_values(grid: Grid) -> bool:
    return any(is_value(cell) for row in grid.rows[:SEARCHED_ROWS] for cell in row.cells)


def _named(file: InputFile, names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise InputError(f"{file.name}: --sheet: there is no sheet {shown(wanted)}; it has {listed(names, 50)}")


def _checked(file: InputFile) -> io.BytesIO:
    """A copy that is safe to open, with error cells made text: the reader would pass them off as blank."""
    copy = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as packed, zipfile.ZipFile(copy, "w") as unpacked:
            if sum(entry.file_size for entry in packed.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{file.name}: unpacks to more than the limit of {MAX_FILE_BYTES // MEBIBYTE} MiB")
            names = dict.fromkeys(name for name in packed.namelist() if name.lower().endswith((".xml", ".rels")))
            if not any(name.lower().endswith("workbook.xml") for name in names):
                raise InputError(f"{file.name}: is a zip file but not an xlsx workbook; unpack it or save it as xlsx")
            text_sizes: list[int] = []
            for name in sorted(names, key=lambda name: "sharedstrings" not in name.lower()):
                with packed.open(name) as part:
                    content = part.read(packed.getinfo(name).file_size)
                if "sharedstrings" in name.lower():
                    text_sizes += map(len, re.split(rb"</(?:\w{1,20}:)?si>", content))
                if b"<!ENTITY" in content:
                    raise InputError(f"{file.name}: declares an XML entity, and entities are never expanded")
                if b"sheetData" in content:
                    _check_extent(file, content)
                    _check_text(file, content, text_sizes)
                    content = _ERROR_TYPE.sub(b"str", content)
                unpacked.writestr(name, content)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InputError(f"{file.name}: the workbook is damaged: {shown(error)}") from None
    copy.seek(0)
    return copy


def _check_extent(file: InputFile, sheet: bytes) -> None:
    """The reader makes room for every cell up to the farthest, so a single stray one could take all memory."""
    last_row, letters = 0, set()
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    widths = (sum(26**power * (code - 64) for power, code in enumerate(name.upper()[::-1])) for name in letters)
    width = max(widths, default=0)
    if _UNPLACED_CELL.search(sheet):  # each follows the one before it
        pieces = _ROW.split(sheet)
        last_row = max([last_row, *map(int, filter(None, pieces[1::2]))]) + pieces[1::2].count(None)
        width += max(len(_UNPLACED_CELL.findall(row)) for row in pieces[::2])
    if last_row * width > MAX_SHEET_CELLS:
        raise InputError(f"{file.name}: a sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells")


def _check_text(file: InputFile, sheet: bytes, text_sizes: list[int]) -> None:
    """A text is stored once, but copied into every cell that shows it."""
    used = (int(cell[1]) for cell in _SHARED_TEXT.finditer(sheet))
    if sum(text_sizes[index] for index in used if index < len(text_sizes)) > MAX_FILE_BYTES:
        raise InputError(f"{file.name}: a sheet's text is more than the limit of {MAX_FILE_BYTES // MEBIBYTE} MiB")


def _grid(file: InputFile, workbook: "CalamineWorkbook", name: str) -> Grid:
    sheet = workbook.get_sheet_by_name(name)
    cells = [list(map(_text, values)) for values in sheet.to_python(skip_empty_area=False)] if sheet.start else []
    # A name merged down over several rows belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(cells) and left < len(cells[top]) and not isinstance(cells[top][left], Exact):
            for below in cells[top + 1 : bottom + 1]:
                below[left] = cells[top][left] if any(isinstance(cell, Exact) for cell in below) else ""
    rows = [Row(number, row) for number, row in enumerate(cells, 1) if any(row)]
    return Grid(f"{file.name}, sheet {shown(name)}", file.stem, rows, row_word="row")


def _text(value: object) -> str:
    if isinstance(value, float):
        # Fifteen digits are what a spreadsheet shows and exports; the rest is noise from its formulas.
        return Exact(f"{value:.15g}")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return Exact(f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}")
    if isinstance(value, date | time):
        return Exact(value.isoformat())
    return Exact(value) if type(value) is int else str(value).strip()


# The one format that is not text, so it is asked first.
FORMAT = TableFormat("xlsx", lambda document: document.file.content.startswith(b"PK\x03\x04"), _read, rank=-10)
