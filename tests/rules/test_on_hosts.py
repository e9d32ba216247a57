"""Each test of a fixed build, and `compare`, on both hosts and in all that shows a status."""

from uuid import uuid4

import pytest

from stopline.analysis import analyze
from stopline.feeds.policy_file import read_policies
from tests.support.commands import invoke
from tests.support.service import Service

POLICY = """
[[policy]]
match = "*/mtbf"
test = "demonstrate"
mtbf = "500h"
confidence = "90%"

[[policy]]
match = "*/flaky"
test = "wald"
good_rate = 0
bad_rate = "2%"
pass_fail = true

[[policy]]
match = "*/share"
test = "wald"
good_rate = "5%"
bad_rate = "15%"
pass_fail = true

[[policy]]
match = "*/budget"
test = "wald"
good_rate = 0.5
bad_rate = 1
alpha = 0.1
beta = 0.1
max_exposure = 20.6
calibrate = true

[[policy]]
match = "*/canary"
test = "compare"
unit = "runs"
"""


def stretch(component, elapsed, failures=0, **more):
    return {"component": component, "type": "progress", "elapsed": elapsed, "failures": failures, **more}


HALF = [
    *(stretch("mtbf", 2000, 1), stretch("flaky", 100), stretch("share", 20, 1), stretch("budget", 7, 3)),
    *[stretch("canary", 40, 2, arm="control"), stretch("canary", 40, 1, arm="candidate")] * 3,
]


@pytest.mark.parametrize("host", ["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def test_they_decide_across_a_restart_as_analyze_does(host, request, tmp_path):
    broker = request.getfixturevalue("broker") if host == "kafka" else None
    arguments = ("--topic-prefix", f"rules-{uuid4().hex}") if broker else ()
    with Service(tmp_path, *arguments, policy=POLICY, broker=broker) as service:
        service.post(*HALF)
        assert {each["decision"] for each in service.status("default")["components"]} == {"continue"}
        assert service.stop() == 0
        service.start()
        service.post(*HALF * 2)
        offline = analyze(HALF * 3, read_policies(service.policy_file))
        invoke("report", "--campaign", "default", "--url", service.url, "--output", tmp_path / "report.html")
        report, metrics = (tmp_path / "report.html").read_text(), service.request("GET", "/metrics").body.decode()
        for status in offline.statuses:
            live = service.status("default", status.component)
            assert (live["decision"], live["summary"]) == ("accept", status.summary)
            page = service.request("GET", f"/page/view?campaign=default&component={status.component}").body.decode()
            finding = status.parsed_policy().rule().finding(True)
            assert finding in page and finding in report and f'test="{status.test}"' in metrics
