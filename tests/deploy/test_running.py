"""The deployment at work: real Kafka, workers, Prometheus and Alertmanager, with the Compose file's settings."""

import json
import math
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import quote, urlsplit

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from stopline.contract.gate import judge
from stopline.contract.status import CampaignStatus
from tests.deploy.compose import SECRETS, compose_services
from tests.deploy.dashboard import DASHBOARD, filled_in, panel_queries, shown_gates
from tests.deploy.stack import Stack
from tests.support.needs import ROOT, need
from tests.support.service import Service

ODD_NAME = """a.* (b|c) [d] "e" 'f' \\d `g` $h {{ i }} <j>"""
ODD_CAMPAIGN = "release.*"
WALD = {"test": "wald", "good_rate": 0.5, "bad_rate": 1}


@pytest.fixture
def webhook():
    """A server whose `alerts` are those that it has been sent."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.alerts += json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"]
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.alerts, server.url = [], f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def stack(tmp_path):
    need("prometheus", "prometheus-alertmanager", "wget")
    services = compose_services(STOPLINE_PARTITIONS="4")
    services["demo"]["environment"]["STOPLINE_SPEED"] = "30"
    with Stack(tmp_path, services) as running:
        yield running


def rejected(campaign, component):
    named = {"campaign": campaign, "component": component}
    return [{**named, "type": "start", "policy": WALD}, {**named, "type": "progress", "at": 1, "failures": 20}]


def notification(stack, webhook, name, status="firing", **labels):
    def arrived():
        wanted = {"alertname": name, **labels}.items()
        return [each for each in webhook.alerts if each["status"] == status and wanted <= each["labels"].items()]

    return stack.wait(arrived, f"{name} {labels} to be {status}")[0]


def start_monitoring(stack, webhook, targets):
    stack.start_alertmanager(webhook.url)
    stack.start_prometheus(targets)
    stack.wait(lambda: stack.healthy("alertmanager") and stack.healthy("prometheus"), "the monitoring")


def test_the_embedded_hosts_reject_reaches_a_webhook_and_a_reset_resolves_it(stack, webhook, tmp_path):
    with Service(tmp_path / "embedded", token=SECRETS["STOPLINE_TOKEN"], env=SECRETS) as service:
        service.post(*rejected("r", ODD_NAME))
        mistyped = {"component": "b", "type": "progress", "at": 1, "failurs": 2}
        assert service.request("POST", "/v1/events", mistyped).status == 400  # before the first scrape
        start_monitoring(stack, webhook, [urlsplit(service.url).netloc])
        alert = notification(stack, webhook, "StoplineComponentRejected", component=ODD_NAME)
        assert alert["labels"]["severity"] == "critical"
        assert alert["annotations"]["summary"] == f"r/{ODD_NAME} is rejected"
        notification(stack, webhook, "StoplineDeadLetters")
        service.post({"campaign": "r", "component": ODD_NAME, "type": "reset"})
        notification(stack, webhook, "StoplineComponentRejected", "resolved", component=ODD_NAME)
        notification(stack, webhook, "StoplineResetAfterReject", component=ODD_NAME)


@pytest.mark.kafka
def test_the_whole_deployment(stack, webhook):
    """One test, since starting everything takes most of its time."""
    need("java", "mvn")
    stack.start_kafka()
    for name in stack.workers:
        stack.start_stopline(name)
    start_monitoring(stack, webhook, stack.workers.values())
    stack.wait(lambda: all(map(stack.healthy, stack.workers)), "the workers")
    stack.wait(lambda: len(stack.query("count by (instance) (stopline_lag_records) == 2")) == 2, "a fair share each")
    feed(stack)

    check_metrics_agree_with_statuses(stack)
    notification(stack, webhook, "StoplineComponentRejected", campaign="release-42", component="image-upload")
    notification(stack, webhook, "StoplineComponentRejected", campaign="release-42", component="payments")
    notification(stack, webhook, "StoplineChartAlarm", component="notifications")
    check_every_panel_has_data(stack)
    check_the_overview(stack)
    check_the_gates(stack)
    check_a_name_selects_only_itself(stack)
    check_every_rule_runs(stack)
    check_scaling_down(stack, webhook)


def feed(stack):
    stack.start_stopline("demo")
    assert stack.processes["demo"].wait(120) == 0, stack.log("demo")
    stack.ask("worker", "/v1/events", [*rejected(ODD_CAMPAIGN, ODD_NAME), *rejected(ODD_CAMPAIGN, "a")])
    stack.ask("worker", "/v1/events", [{"campaign": "example", "component": "b"}])
    assert json.loads(stack.ask("stopline", "/v1/status/example/b"))["policy"]["objective"] == 0.05  # policy.toml's
    lab = [
        {"type": "start", "policy": WALD | {"quarantine": ["known"]}, "build": "new"},
        *({"type": "join", "source": name} for name in "abc"),
        {"type": "progress", "source": "a", "elapsed": 1, "failures": 1},
        {"type": "failure", "source": "a", "signature": "known"},
        {"type": "failure", "source": "a", "build": "old"},
        {"type": "lost", "source": "b"},
    ]
    stack.ask("worker", "/v1/events", [{"campaign": "lab", "component": "firmware", **each} for each in lab])
    held = [{"type": "start", "policy": WALD}, {"type": "progress", "elapsed": 10}, *[{"elapsed": 0.01}] * 2]
    stack.ask("worker", "/v1/events", [{"campaign": "held", "component": "h", **each} for each in held])
    closing = {"campaign": "closed", "component": "c", "type": "close"}
    stack.ask("worker", "/v1/events", [*rejected("closed", "c"), closing])


def statuses(stack, worker="stopline"):
    campaigns = json.loads(stack.ask(worker, "/v1/status"))["campaigns"]
    answers = [json.loads(stack.ask(worker, f"/v1/status/{quote(campaign)}")) for campaign in campaigns]
    return [status for answer in answers for status in answer["components"] if not status["closed"]]


def check_metrics_agree_with_statuses(stack, workers=("stopline", "worker")):
    wanted = sorted((each["campaign"], each["component"], each["failures"]) for each in statuses(stack, workers[0]))
    exported = [
        (sample.labels["campaign"], sample.labels["component"], sample.value)
        for worker in workers
        for family in text_string_to_metric_families(stack.ask(worker, "/metrics"))
        for sample in family.samples
        if sample.name == "stopline_failures_total"
    ]
    assert sorted(exported) == wanted  # so each comes from one worker
    since = f"count(timestamp(stopline_failures_total) > {time.time()}) == {len(wanted)}"
    stack.wait(lambda: stack.query(since), "a fresh scrape of every component")
    assert stack.query(f"sum(stopline_failures_total) == {sum(failures for *_, failures in wanted)}")


def check_every_panel_has_data(stack):
    def has_data(target):
        query, now = filled_in(target["expr"]).replace('component=~""', 'component=~".+"'), time.time()
        if target["instant"]:
            return any(math.isfinite(float(each["value"][1])) for each in stack.query(query))
        result = stack.prometheus("query_range", query=query, start=now - 60, end=now, step=1)["result"]
        return any(math.isfinite(float(value)) for each in result for _, value in each["values"])

    for panel in DASHBOARD["panels"]:
        for target in panel.get("targets", []):
            stack.wait(lambda target=target: has_data(target), f"data in {panel['title']}: {target['expr']}")


def check_the_overview(stack):
    def rank(status):
        ranks = {"reject": 4, "continue": 2, "accept": 1 if status["guaranteed"] else 3}
        return ranks[status["decision"]] * (status["reason"] != "watching")

    wanted = {(each["campaign"], each["component"]): rank(each) for each in statuses(stack)}
    assert set(wanted.values()) >= {0, 1, 2, 4}
    rows = stack.query(filled_in(panel_queries("Components")[0]))
    found = [((row["metric"]["campaign"], row["metric"]["component"]), int(row["value"][1])) for row in rows]
    assert sorted(found) == sorted(wanted.items())
    wanted["closed", "c"] = 4
    for title, value in (("Rejected", 4), ("Held", 3), ("Undecided", 2), ("Accepted", 1), ("Silent", None)):
        (shown,) = stack.query(filled_in(panel_queries(title)[0]))
        assert int(shown["value"][1]) == list(wanted.values()).count(value), title


def check_the_gates(stack):
    campaigns = json.loads(stack.ask("worker", "/v1/status"))["campaigns"]
    answers = [
        CampaignStatus.model_validate_json(stack.ask("worker", f"/v1/status/{quote(each)}")) for each in campaigns
    ]
    wanted = {each.campaign: judge(each).reason for each in answers}
    assert wanted["closed"] == "rejected"
    stack.wait(lambda: shown_gates(stack) == wanted, f"the gates to be {wanted}")


def check_a_name_selects_only_itself(stack):
    offered = {}
    for variable in DASHBOARD["templating"]["list"]:
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        offered[label] = set(stack.prometheus(f"label/{label}/values", **{"match[]": filled_in(series, ODD_CAMPAIGN)}))
    campaigns = set(json.loads(stack.ask("worker", "/v1/status"))["campaigns"])
    assert offered == {"campaign": campaigns, "component": {"a", ODD_NAME}}
    (series,) = stack.query(filled_in(panel_queries("Failures")[0], component=ODD_NAME))
    assert (series["metric"]["component"], series["value"][1]) == (ODD_NAME, "20")


def check_every_rule_runs(stack):
    (group,) = stack.prometheus("rules")["groups"]
    assert {rule["health"] for rule in group["rules"]} == {"ok"}
    (group,) = yaml.safe_load((ROOT / "deploy/grafana/provisioning/alerting/stopline.yml").read_text())["groups"]
    results = {rule["title"]: stack.query(rule["data"][0]["model"]["expr"]) for rule in group["rules"]}
    firing = {name for name, result in results.items() if any(float(each["value"][1]) > 0 for each in result)}
    expected = {
        "StoplineComponentRejected",
        "StoplineComponentAccepted",
        "StoplineChartAlarm",
        "StoplineRecentFailures",
    }
    assert firing - {"StoplineCannotReject"} == expected


def check_scaling_down(stack, webhook):
    def rejects():
        alerts = stack.prometheus("alerts")["alerts"]
        return {
            (each["labels"]["component"], each["activeAt"])
            for each in alerts
            if each["labels"]["alertname"] == "StoplineComponentRejected"
        }

    for name in (ODD_NAME, "a"):
        notification(stack, webhook, "StoplineComponentRejected", component=name)
    before = rejects()
    everything = len(statuses(stack))
    owner = stack.query('stopline_verdict{decision="reject"} == 1')[0]["metric"]["instance"]
    staying, leaving = sorted(stack.workers, key=lambda name: stack.workers[name] == owner)
    stack.processes[leaving].terminate()
    assert stack.processes[leaving].wait(30) == 0, stack.log(leaving)
    assert not stack.healthy(leaving)
    alone = f'count(stopline_failures_total{{instance="{stack.workers[staying]}"}}) == {everything}'
    stack.wait(lambda: stack.query(alone), "the other worker to take over")
    check_metrics_agree_with_statuses(stack, [staying])
    assert rejects() == before
    stack.wait(lambda: stack.query('ALERTS{alertname="StoplineWorkerDown"}'), "the missing worker to be noticed")
