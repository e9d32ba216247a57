import csv

import pytest

from stopline.feeds import InputError
from tests.support.needs import shared


def suite(*cases, name="s", header=""):
    return f'<testsuite name="{name}" {header}>{"".join(cases)}</testsuite>'


def case(name="t", inside="", classname="C", more='time="1"'):
    return f'<testcase classname="{classname}" name="{name}" {more}>{inside}</testcase>'


FAILURE = "<failure/>"
MIXED = "<testsuites>{}</testsuites>".format(
    suite(
        case("a", more='time="0.1" file="x\\a.py"'),
        case("b", FAILURE + "<error/>", more='time="0.2" file="x/a.py"'),
        suite(case("c", "<error/>", "D"), case("d", "<skipped/>", "E"), name="inner"),
        name="outer",
        header='tests="99" failures="0"',
    )
)


def test_public_reports_give_their_expected_totals(read):
    with shared("data/reports/EXPECTED.csv").open() as index:
        for row in csv.DictReader(index):
            events = read.paths(shared(f"data/reports/{row['file']}"), exposure="cases", retries="ignore")
            assert sum(event.elapsed for event in events) == int(row["tests"]) - int(row["skipped"]), row
            assert sum(event.count for event in events) == int(row["failures"]) + int(row["errors"]), row


@pytest.mark.parametrize(
    ("exposure", "expected"), [("runs", (1, 1, "runs")), ("cases", (3, 2, "cases")), ("time", (1.3, 2, "seconds"))]
)
def test_one_event_for_a_report(read, exposure, expected):
    (event,) = read(MIXED, "nightly.xml", exposure=exposure)
    assert (event.elapsed, event.failures, event.unit) == expected
    assert (event.type, event.component, event.detail["failed"]) == ("progress", "nightly", ["C.b", "D.c"])


@pytest.mark.parametrize(
    ("group_by", "expected"),
    [
        ("suite", {"inner": (1, 1), "outer": (2, 1)}),
        ("class", {"C": (2, 1), "D": (1, 1)}),
        ("file", {"x/a.py": (2, 1), "D": (1, 1)}),
        ("test", {"C.a": (1, 0), "C.b": (1, 1), "D.c": (1, 1)}),
    ],
)
def test_groups(read, group_by, expected):
    events = read(MIXED, group_by=group_by, exposure="cases", component="api")
    assert {e.component: (e.elapsed, e.count) for e in events} == {f"api/{k}": v for k, v in expected.items()}


def test_long_names_stay_distinct(read):
    events = read(suite(*(case("x" * 150 + tail + "&#10;" + "x" * 150) for tail in "ab")), group_by="test")
    assert len({event.component for event in events}) == 2


@pytest.mark.parametrize(
    ("report", "counted", "ignored"),
    [
        (suite(case(inside="<flakyFailure/><flakyError/>")), (1, 2), (1, 0)),
        (suite(case(inside=FAILURE + "<rerunFailure/>")), (1, 2), (1, 1)),
        (suite(case(), case(), case(), case("u"), name="pytest", header='tests="2"'), (2, 2), (2, 0)),
        (suite(case(), case(), name="pytest", header='tests="2"'), (2, 0), (2, 0)),
        (suite(case(inside=FAILURE), case()), (2, 1), (2, 1)),
    ],
    ids=["surefire-flaky", "surefire-rerun", "pytest-rerun", "pytest-twice", "same-name"],
)
def test_retries(read, report, counted, ignored):
    assert read.totals(report, exposure="cases") == [counted]
    assert read.totals(report, exposure="cases", retries="ignore") == [ignored]
    assert read.totals(report) == [(1, min(counted[1], 1))]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (case(more='status="notrun" result="suppressed"'), (1, 0)),
        (case(more='status="disabled"'), (1, 0)),
        (case(more='status="fail"'), (2, 1)),
        (case(inside='<skipped message="Unable to find executable"/>', more='status="notrun"'), (1, 1)),
        (case(inside="<system-out><![CDATA[<failure/> \x1b[31m\x00]]>&#27;&#x0;</system-out>"), (2, 0)),
        (case(inside='<x:failure xsi:nil="true"/>'), (2, 1)),
        ('<error message="setup failed"/>', (1, 1)),
        (suite(name="unbuilt", header='tests="0" errors="1"'), (1, 1)),
    ],
)
def test_dialects(read, other, expected):
    assert read.totals(suite(case("first"), other), exposure="cases") == [expected]


def test_go_reports_as_xml(read):
    go = '<properties><property name="go.version" value="go1.22"/></properties>'
    tests = suite(go, case("TestA/x", more='time="2"'), case("TestA", more='time="3"'))
    assert read.totals(tests, exposure="time") == [(3, 0)]
    assert read.totals(f'<testsuites errors="1">{tests}</testsuites>') == [(1, 1)]


@pytest.mark.parametrize(
    ("time", "seconds"),
    [("1,323.333", 1323.333), ("0,160", 0.16), ("1.323,5", 1323.5), ("1,323", 1.323), ("2E-3", 0.002)]
    + [(unusable, 0) for unusable in ("-3", "", "NaN", "Infinity", "1e400")],
)
def test_times(read, time, seconds):
    assert read.totals(suite(case(inside=FAILURE, more=f'time="{time}"')), exposure="time") == [(seconds, 1)]
    assert read.warned("add no exposure") == (seconds == 0)


@pytest.mark.parametrize(
    "report", ["<testsuites/>", suite(header='tests="9" time="5"'), suite(case(inside="<skipped/>"))]
)
def test_an_empty_report_adds_nothing(read, report):
    assert read(report) == []
    assert read.warned("no test ran")


def test_the_id_is_the_content(read):
    cases = [case("é", FAILURE), case("b")]
    (event,) = read(suite(*cases))
    for encoding in ("utf-16", "cp1252", "utf-8-sig"):
        declared = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n'
        assert read((declared + suite("\r\n".join(reversed(cases)))).encode(encoding)) == [event]
    assert read(suite(*cases), run_id="7")[0].id != event.id
    assert read(suite(*cases, header='timestamp="2025-03-04T10:00:00"'))[0].id != event.id


def test_the_files_of_one_run_count_as_one_run(read):
    for run in ("1", "2"):
        for name in "ABC":
            failed = FAILURE if (run, name) in (("1", "B"), ("1", "C")) else ""
            read.write(suite(case("t", failed, name), header=f'timestamp="{run}"'), f"api/{run}/TEST-{name}.xml")
    read.write("<failsafe-summary/>", "api/1/summary.xml")
    files = sorted(read.folder.rglob("TEST-*"), key=lambda path: (path.name, path))
    events = read.paths(read.folder / "api")
    assert [(event.component, event.elapsed, event.count) for event in events] == [("api", 1, 1), ("api", 1, 0)]
    assert read.paths(*files, *files, component="api") == events
    assert read.paths(read.folder / "api/1", component="api") == events[:1]
    joined = "".join('<?xml version="1.0"?>\n' + path.read_text() + "\n" for path in files)
    assert read(joined, component="api") == events


def test_a_damaged_file_in_a_directory_is_not_passed_over(read):
    read.write(suite(case()), "reports/a.xml")
    read.write("", "reports/b.xml")
    with pytest.raises(InputError, match=r"b\.xml: is empty"):
        read.paths(read.folder / "reports")


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        ("\n" + suite(case(), "\n", case())[:-20], "line 3: not well-formed XML: the report is cut short"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + suite(case("&b;")), "never expanded"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.txt">]>' + suite(case(inside="&b;")), "never expanded"),
        ('<!DOCTYPE a SYSTEM "other.dtd">' + suite(case(inside="&b;")), "never fetched"),
        ("<testsuite>" * 100_000, "limit of 200"),
        ('<robot><test status="FAIL"/></robot>', "--xunit"),
    ],
    ids=["cut-short", "entity", "external-entity", "external-dtd", "deep", "robot"],
)
def test_unreadable_reports(read, report, cause):
    assert cause in read.error(report)
