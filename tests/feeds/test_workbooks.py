import io
import zipfile
from datetime import date, datetime, timedelta

import openpyxl
import pytest

NOTES = [["Made by the test lab"]]
TIMES = [["FN", "FT"], [1, 1.234], [2, 0.1 + 0.2 + 5]]


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def repacked(content, **parts):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(new := io.BytesIO(), "w", 8, True, 1) as archive:
        for name in {*old.namelist(), "xl/sharedStrings.xml"}:
            kept = old.read(name) if name in old.namelist() else "<sst/>"
            archive.writestr(name, parts.get(name.rpartition("/")[2].removesuffix(".xml"), kept))
    return new.getvalue()


def sheet_of(rows):
    return f"<worksheet><sheetData>{rows}</sheetData></worksheet>"


def test_the_only_sheet_with_a_table_is_read_as_its_csv_is(read):
    offset = [[], [None, "Soak test"], *([None, *row] for row in TIMES)]
    assert read(workbook(Notes=NOTES, Empty=[], Data=offset), decimal=",") == read("time\n1.234\n5.3\n")


def test_several_tables_need_a_choice(read):
    book = workbook(One=TIMES, Two=[["T", "FC"], [7, 3]], Notes=NOTES)
    assert "--sheet, from 'One', 'Two'" in read.error(book)
    assert read.points(book, sheet="two") == read.points(book, sheet="2") == [(7, 3)]
    assert "no sheet 'Three'" in read.error(book, sheet="Three")


def test_dates_durations_and_merged_names(read):
    rows = [["component", "Created"], ["api", date(2025, 3, 4)], [None, datetime(2025, 3, 5, 23, 59)]]
    events = read(workbook(lambda sheet: sheet.merge_cells("A2:A3"), Bugs=rows))
    assert [(event.component, event.at, event.count) for event in events] == [("api", 1, 1), ("api", 2, 1)]
    (event,) = read(workbook(Gaps=[["gap"], [timedelta(hours=30, seconds=1.5)]]))
    assert (event.at, event.unit) == (108001.5, "seconds")


def test_an_error_cell_is_not_a_blank_row(read):
    assert "(cell A3), column 'time': '#DIV/0!'" in read.error(workbook(Data=[["time"], [1], ["#DIV/0!"], [3]]))


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"sheet1": sheet_of('<row><c r="A1"><v>1</v></c><c r="XFD1048576"><v>1</v></c></row>')}, "limit"),
        ({"sheet1": sheet_of(f'<row>{"<c><v>1</v></c>" * 999}</row><row r="999999"><c><v>1</v></c></row>')}, "limit"),
        (
            {
                "sharedStrings": f"<sst><si><t>{'x' * 10**6}</t></si></sst>",
                "sheet1": sheet_of('<row><c t="s"><v>0</v></c></row>' * 300),
            },
            "limit",
        ),
        ({"sheet1": '<!DOCTYPE a [<!ENTITY b "c">]>' + sheet_of("")}, "entity"),
        ({"sheet1": "<worksheet><sheetData><row><c"}, "damaged"),
    ],
    ids=["far-cell", "far-row", "repeated-text", "entity", "cut-short"],
)
def test_a_workbook_that_would_swell_or_is_damaged(read, parts, cause):
    assert cause in read.error(repacked(workbook(Data=TIMES), **parts))


def test_a_zip_bomb_is_refused_unopened(read, monkeypatch):
    monkeypatch.setattr("stopline.feeds.formats.workbook.MAX_FILE_BYTES", 2**20)
    assert "unpacks to more than the limit" in read.error(repacked(workbook(Data=TIMES), styles=" " * 2**21))


def test_files_that_are_no_xlsx(read):
    assert "damaged" in read.error(workbook(Data=TIMES)[:900])
    assert "save it as xlsx" in read.error(b"\xd0\xcf\x11\xe0" + bytes(100))


def test_a_sheet_of_values_is_not_passed_over_in_silence(read):
    assert len(read(workbook(Data=TIMES, Notes=NOTES))) == 2 and not read.warnings
    assert len(read(workbook(Data=TIMES, April=[["Wann", "Wie viele"], [7, 3]]))) == 2 and read.warned("not 'April'")
