"""A report format is one new module, with no other edit."""

import json
import subprocess
import sys

TOY = """
from stopline.feeds.formats import ReportFormat
from stopline.feeds.reports.cases import Case, Report


def read(document):
    marks = document.text.split("\\n")[1:-1]
    cases = [Case("toy", name=mark[1:], outcome="passed" if mark[0] == "+" else "failed") for mark in marks]
    return [Report(document.name, document.stem, document.text, cases)]


FORMAT = ReportFormat("toy", lambda document: document.text.startswith("TOY\\n"), read)
"""
# Stands in for dropping the module into the package, which other tests are using.
LAUNCH = (
    "import sys, stopline.feeds.formats as formats; formats.__path__.append(sys.argv.pop(1)); "
    "from stopline.cli import main; main()"
)


def test_a_toy_format_works_in_publish_and_analyze(read):
    modules = read.write(TOY, "modules/toy.py").parent
    report = read.write("TOY\n+adds\n-removes\n+pays\n", "reports/shop.toy")

    def stopline(*arguments):
        return json.loads(subprocess.check_output([sys.executable, "-c", LAUNCH, modules, *arguments]))

    event = stopline("publish", "--dry-run", report, "--exposure", "cases")
    assert (event["elapsed"], event["failures"], event["detail"]["failed"]) == (3, 1, ["toy.removes"])
    status = stopline("analyze", report, "--objective", "0.1", "--json")
    assert (status["component"], status["failures"], status["exposure"], status["unit"]) == ("shop", 1, 1, "runs")
