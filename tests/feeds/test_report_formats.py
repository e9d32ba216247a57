"""TRX, NUnit, xUnit.net, TAP and CTRF. Each case is (test cases that ran, failures, full runs)."""

import json

import pytest

from tests.feeds.sums import summed


def trx(*results, summary="Completed", info=""):
    return (
        '<TestRun xmlns="http://microsoft.com/schemas/VisualStudio/TeamTest/2010"><Results>'
        + "".join(results)
        + '</Results><TestDefinitions><UnitTest id="a"><TestMethod className="Shop.Cart, Shop" codeBase="Shop.dll"/>'
        + f'</UnitTest></TestDefinitions><ResultSummary outcome="{summary}"><RunInfos>{info}</RunInfos></ResultSummary>'
        + "</TestRun>"
    )


def result(name, outcome, *inner, start="1"):
    rows = f"<InnerResults>{''.join(inner)}</InnerResults>" if inner else ""
    attributes = f'testId="{name}" testName="{name}" startTime="{start}" duration="00:00:01.5000000"'
    return f'<UnitTestResult {attributes} outcome="{outcome}">{rows}</UnitTestResult>'


def nunit(*cases, run='result="Passed"', fixture='result="Passed"'):
    inner = "".join(
        f'<test-case name="t{n}" fullname="Shop.Cart.t{n}" duration="1.5" {c}/>' for n, c in enumerate(cases)
    )
    return (
        f'<test-run {run}><test-suite type="TestFixture" fullname="Shop.Cart" {fixture}>{inner}</test-suite></test-run>'
    )


def xunit(*results, more="", header='total="2"'):
    tests = "".join(f'<test name="Cart.t{n}" type="Cart" time="1.5" result="{r}"/>' for n, r in enumerate(results))
    return (
        f'<assemblies><assembly name="Shop.dll" {header}>{more}<collection>{tests}</collection></assembly></assemblies>'
    )


def ctrf(*tests, **summary):
    tests = [{"name": f"t{number}", "duration": 1500} | test for number, test in enumerate(tests)]
    return json.dumps({"results": {"tool": {"name": "x"}, "summary": summary, "tests": tests}})


def attempts(*statuses):
    return [{"attempt": number, "status": status} for number, status in enumerate(statuses, 1)]


CRASH = '<RunInfo outcome="Error"><Text>The active test run was aborted. Reason: Test host crashed</Text></RunInfo>'
PASSED, FAILED = {"status": "passed"}, {"status": "failed"}
CASES = {
    "trx": (trx(result("a", "Passed"), result("b", "Failed"), result("c", "NotExecuted")), (2, 1, 1)),
    "trx-clean": (trx(result("a", "Passed"), result("b", "Inconclusive")), (1, 0, 1)),
    "trx-timeout": (trx(result("a", "Timeout"), result("b", "")), (2, 2, 1)),
    "trx-rows": (trx(result("a", "Failed", result("a (1)", "Passed"), result("a (2)", "Failed"))), (2, 1, 1)),
    "trx-inner-retry": (trx(result("a", "Passed", result("a", "Failed"), result("a", "Passed"))), (1, 1, 1)),
    "trx-retry": (trx(result("a", "Passed", start="2"), result("a", "Failed")), (1, 1, 1)),
    "trx-aborted": (trx(result("a", "Passed"), summary="Aborted"), (1, 1, 0)),
    "trx-crash": (trx(result("a", "Passed"), result("b", "Failed"), summary="Failed", info=CRASH), (2, 1, 0)),
    "trx-summary": (trx(result("a", "Passed"), summary="Failed"), (1, 1, 1)),
    "nunit": (nunit('result="Passed"', 'result="Failed" label="Error"', 'result="Skipped"'), (2, 1, 1)),
    "nunit-clean": (nunit('result="Warning"', 'result="Inconclusive"'), (1, 0, 1)),
    "nunit-invalid": (nunit('result="Passed"', 'result="Skipped" label="Invalid"'), (1, 1, 1)),
    "nunit-teardown": (nunit('result="Passed"', fixture='result="Failed" site="TearDown"'), (1, 1, 1)),
    "nunit-unloaded": (nunit(fixture='result="Failed" label="Invalid"'), (0, 1, 0)),
    "nunit-cancelled": (nunit('result="Passed"', run='result="Failed" label="Cancelled"'), (1, 1, 0)),
    "nunit-2": (
        '<test-results><test-suite><results><test-case name="A.a" executed="True" success="False"/>'
        '<test-case name="A.b" executed="False"/><test-case name="A.c" result="Success"/></results></test-suite>'
        "</test-results>",
        (2, 1, 1),
    ),
    "xunit": (xunit("Pass", "Fail", "Skip", "NotRun"), (2, 1, 1)),
    "xunit-clean": (xunit("Pass", more="<errors/>"), (1, 0, 1)),
    "xunit-cleanup": (xunit("Pass", more='<errors><error type="test-class-cleanup"/></errors>'), (1, 1, 1)),
    "xunit-fatal": (xunit("Pass", more='<errors><error type="fatal"/></errors>'), (1, 1, 0)),
    "xunit-unfinished": (xunit(header=""), (0, 1, 0)),
    "xunit-header": (xunit("Pass", header='total="2" failed="1"'), (1, 1, 1)),
    "tap": ("1..4\nok\nnot ok\nok 3 # SKIP no db\nnot ok 4 - later # todo\n", (2, 1, 1)),
    "tap-clean": (
        "\n> shop@1.0 test\n\nTAP version 13\n# adds\nok 1 adds\nok 2 # TODO done\n\n1..2\n# ok\n",
        (2, 0, 1),
    ),
    "tap-escaped": ("1..2\nnot ok 1 - a \\# skip\nnot ok 2 - see page.html#skip\n", (2, 2, 1)),
    "tap-yaml": ("1..1\nok 1 - a\n  ---\n  log: |\n    not ok 2\n    Bail out!\n  ...\n", (1, 0, 1)),
    "tap-subtests": ("# Subtest: a\n    ok 1 - x\n    not ok 2 - y\n    1..2\nnot ok 1 - a\n1..1\n", (2, 1, 1)),
    "tap-parent-fails": ("TAP version 14\n    ok 1 - x\n    1..1\nnot ok 1 - a\n1..1\n", (2, 1, 1)),
    "tap-parent-todo": ("TAP version 14\n    not ok 1 - x\n    1..1\nnot ok 1 - a # TODO\nok 2\n1..2\n", (1, 0, 1)),
    "tap-short": ("1..3\nok 1\nok 2\n", (2, 1, 0)),
    "tap-out-of-range": ("1..2\nok 1\nok 3\n", (2, 1, 0)),
    "tap-no-plan": ("ok 1 - a\nok 2 - b\n", (2, 1, 0)),
    "tap-bail-out": ("1..1\nok 1\nBail out! no db\n", (1, 1, 0)),
    "tap-cut-in-subtest": ("1..1\nok 1 - a\n    not ok 1 - x\n", (2, 1, 0)),
    "tap-retry": ("1..2\nnot ok 1 - a\nok 1 - a\nok 2 - b\n", (2, 1, 1)),
    "tap-number-twice": ("1..3\nok 1\nok 1\nok 2\n", (3, 1, 0)),
    "tap-hashtag": ("1..2\nnot ok 1 - adds to #todolist\nok 2 # Skipped: no db\n", (1, 1, 1)),
    "tap-summary": ("ok 1 - a\n1..1\n# fail 0\n# cancelled 1\n", (1, 1, 1)),
    "tap-summary-of-todo": ("ok 1 - a\nnot ok 2 # TODO\n1..2\n# fail 1\n", (1, 0, 1)),
    "trx-cut-short": (trx(result("a", "Failed")).replace("<RunInfos>", '<Counters total="9"/><RunInfos>'), (1, 1, 0)),
    "nunit-cut-short": (nunit('result="Failed"', run='total="9"'), (1, 1, 0)),
    "xunit-cut-short": (xunit("Fail", header='total="9"'), (1, 1, 0)),
    "ctrf-cut-short": (ctrf(FAILED).replace('"summary": {}', '"summary": {"tests": 9}'), (1, 1, 0)),
    "ctrf-skipped-by-an-abort": (ctrf(PASSED, {"status": "skipped", "rawStatus": "interrupted"}), (1, 1, 0)),
    "junit-flakes": ('<testsuite tests="1" flakes="1"><testcase name="a"/></testsuite>', (1, 1, 1)),
    "tap-all-skipped": ("1..0 # no db\n", (0, 0, 0)),
    "tap-prove": ("t/a.t .. \n1..1\nok 1 - a\nok\nt/b.t .. \nok 1 - b\nok 2 - c\n1..2\nok\nResult: PASS\n", (3, 0, 1)),
    "tap-prove-unnamed": ("t/a.t .. \n1..1\nok 1\nok\nt/b.t .. \n1..2\nok 1\nok 2\nok\n", (3, 0, 1)),
    "ctrf": (ctrf(PASSED, FAILED, {"status": "skipped"}, {"status": "pending"}), (2, 1, 1)),
    "ctrf-clean": (ctrf(PASSED | {"retries": 0, "flaky": False}, failed=0), (1, 0, 1)),
    "ctrf-flaky": (ctrf(PASSED | {"flaky": True}, PASSED | {"retries": 2}), (2, 3, 1)),
    "ctrf-attempts": (ctrf(PASSED | {"retries": 1, "retryAttempts": attempts("failed", "passed")}), (1, 1, 1)),
    "ctrf-all-attempts": (ctrf(FAILED | {"retries": 1, "retryAttempts": attempts("failed", "failed")}), (1, 2, 1)),
    "ctrf-earlier-attempts": (ctrf(FAILED | {"retries": 1, "retryAttempts": attempts("failed")}), (1, 2, 1)),
    "ctrf-timed-out": (ctrf({"status": "other", "rawStatus": "timedOut"}), (1, 1, 1)),
    "ctrf-interrupted": (ctrf(PASSED, {"status": "other", "rawStatus": "interrupted"}), (1, 1, 0)),
    "ctrf-summary": (ctrf(PASSED, failed=1), (1, 1, 1)),
}


@pytest.mark.parametrize(("report", "expected"), CASES.values(), ids=CASES)
def test_outcomes(read, report, expected):
    failures, cases = read.summed(report, exposure="cases")
    assert (cases, failures) == expected[:2]
    assert read.summed(report) == (min(failures, 1), expected[2])
    read.write(report, "reports/any name")
    assert summed(read.paths(read.folder / "reports")) == (min(failures, 1), expected[2])


@pytest.mark.parametrize(
    "name", ["trx-inner-retry", "trx-retry", "ctrf-flaky", "ctrf-attempts", "tap-retry", "junit-flakes"]
)
def test_retries_can_be_ignored(read, name):
    assert read.summed(CASES[name][0], retries="ignore") == (0, 1)


def test_a_pass_that_nunit_may_have_retried_is_mentioned(read):
    report = nunit('result="Passed"')
    assert read.summed(report) == (0, 1) and not read.warnings
    retried = report.replace("/>", '><properties><property name="Retry" value="3"/></properties></test-case>')
    assert read.summed(retried) == (0, 1) and read.warned("[Retry]")


def test_a_junit_header_with_far_more_tests_is_mentioned(read):
    attempts = '<testsuite tests="3"><testcase name="a"><flakyFailure/><flakyFailure/></testcase></testsuite>'
    assert read.summed(attempts) == (1, 1) and not read.warnings
    assert read.summed('<testsuite tests="9"><testcase name="a"/></testsuite>') == (0, 1) and read.warned("1 of the 9")


@pytest.mark.parametrize(
    ("report", "title"),
    [
        (trx(result("a", "Failed")), "Shop.Cart.a"),
        (nunit('result="Failed"'), "Shop.Cart.t0"),
        (xunit("Fail"), "Cart.t0"),
        (ctrf(FAILED | {"suite": ["Shop", "Cart"]}), "Shop.Cart.t0"),
        (
            "1..1\n    1..1\n    not ok 1 - adds\n      ---\n      duration_ms: 1500\n      ...\nnot ok 1 Cart",
            "Cart.adds",
        ),
    ],
)
def test_names_and_times(read, report, title):
    (event,) = read(report, exposure="time", group_by="test")
    assert (event.component, event.elapsed, event.count) == (title, 1.5, 1)


def test_tap_that_a_bug_report_quotes_is_only_text(read):
    assert read.summed('Created,Description\n2025-03-04,"It prints\n1..2\nok 1\nok 2\n"\n') == (1, 1)


@pytest.mark.parametrize(
    ("report", "advice"),
    [
        ('{"numTotalTests": 1, "testResults": []}', "jest-junit"),
        ('{"config": {}, "suites": [], "stats": {}}', "PLAYWRIGHT_JUNIT_INCLUDE_RETRIES"),
        ('{"created": 1741079700, "exitcode": 0, "tests": []}', "--junitxml"),
        ('[{"name": "a", "elements": []}, {"name": "b", "elements": []}]', "Cucumber"),
        ('{"type": "suite", "event": "started", "test_count": 1}\n{"type": "test"}', "nextest"),
        ("<Catch2TestRun/>", "--reporter junit"),
        (ctrf({"status": None}), "has no status"),
        ('{"reportFormat": "CTRF", "results": {"tests": [', "not JSON"),
    ],
)
def test_what_cannot_be_read_says_what_to_do(read, report, advice):
    assert advice in read.error(report)
