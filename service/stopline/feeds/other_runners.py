"""What to tell someone whose test runner wrote a format of its own."""

from typing import Any

# A field that gives the runner away, and how to have it write a format that can be read.
_JSON = {
    "numTotalTests": "with Jest, use the jest-junit reporter; with Vitest, --reporter=junit",
    "config": "with Playwright, use --reporter=junit and set PLAYWRIGHT_JUNIT_INCLUDE_RETRIES=1",
    "exitcode": "with pytest, use --junitxml=FILE",
    "pytest_version": "with pytest, use --junitxml=FILE",
    "examples": "with RSpec, use rspec_junit_formatter",
    "elements": "with Cucumber, use --format junit",
    "testsuites": "with GoogleTest, use --gtest_output=xml",
    "stats": "with Mocha or Cypress, use mocha-junit-reporter",
    "protocolVersion": "with Dart, pipe it through junitreport",
    "test_count": "with Cargo, use cargo-nextest's JUnit output",
}
_LISTS_OF_RESULTS = ("tests", "testResults", "examples", "testsuites", "suites", "elements", "specs", "results")
_STREAMS = ("protocolVersion", "test_count", "pytest_version")
_XML = {
    "testng-results": "TestNG also writes JUnit XML, in junitreports",
    "robot": "with Robot Framework, use --xunit FILE",
    "Site": "with CTest, use --output-junit FILE",
    "Catch2TestRun": "with Catch2, use --reporter junit",
    "TestLog": "with Boost.Test, use --log_format=JUNIT",
}
_IN_GENERAL = "have the runner write JUnit XML or CTRF"


def json_advice(first: Any) -> str | None:
    """If JSON that begins with this value is a test runner's own report: what to do about it."""
    if not isinstance(first, dict) or "component" in first or "campaign" in first:
        return None
    if not any(isinstance(first.get(key), list) for key in _LISTS_OF_RESULTS) and first.keys().isdisjoint(_STREAMS):
        return None
    return _IN_GENERAL + next((f" ({how})" for field, how in _JSON.items() if field in first), "")


def xml_advice(root: str) -> str:
    return _IN_GENERAL + (f" ({_XML[root]})" if root in _XML else "")
