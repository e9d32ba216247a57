"""The generated files: up to date, and fit for Prometheus, Alertmanager and Grafana to load."""

import json
import re
import shutil
import subprocess

import pytest
import yaml

from stopline.web.metrics.catalogue import CAMPAIGN_METRICS, COMPONENT_METRICS, WORKER_METRICS
from tests.support.needs import ROOT, need
from tools.monitoring.files import stale_files
from tools.monitoring.queries import ALL_OWNED

DEPLOY = ROOT / "deploy"
PROVISIONING = DEPLOY / "grafana/provisioning"


def load(path):
    return yaml.safe_load(path.read_text())


@pytest.fixture
def rules():
    return {rule["alert"]: rule for rule in load(DEPLOY / "prometheus/rules.yml")["groups"][0]["rules"]}


def test_generated_files_are_up_to_date():
    assert list(stale_files(ROOT)) == [], "run `python -m tools.monitoring`"


def test_an_edited_table_or_a_missing_file_is_noticed(tmp_path):
    for folder in ("deploy/grafana", "deploy/prometheus", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    page, rules = tmp_path / "docs/monitoring.md", tmp_path / "deploy/prometheus/rules.yml"
    originals = {path: path.read_text() for path in (page, rules)}
    page.write_text(originals[page].replace("| `stopline_ready` |", "| `stopline_steady` |"))
    rules.unlink()
    assert stale_files(tmp_path) == originals


def test_promtool_shows_each_alert_firing_and_staying_quiet(rules):
    need("promtool")
    cases = DEPLOY / "prometheus/rules_test.yml"
    checks = [check for case in load(cases)["tests"] for check in case["alert_rule_test"]]
    shown = {(check["alertname"], "exp_alerts" in check) for check in checks}
    assert shown == {(name, firing) for name in rules for firing in (True, False)}
    done = subprocess.run(["promtool", "test", "rules", cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "command",
    [
        ["promtool", "check", "config", "--syntax-only", "prometheus/prometheus.yml"],
        ["amtool", "check-config", "alertmanager/alertmanager.yml"],
    ],
)
def test_the_configuration_loads(command):
    need(command[0])
    done = subprocess.run(command, cwd=DEPLOY, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_metric_and_label_that_is_asked_for_exists():
    files = ("prometheus/rules.yml", "prometheus/rules_test.yml", "grafana/dashboards/stopline.json")
    text = "".join((DEPLOY / name).read_text() for name in files)
    labels = {
        each.name: {*each.labels, "job", "instance"} for each in CAMPAIGN_METRICS + COMPONENT_METRICS + WORKER_METRICS
    }
    for name, matchers in re.findall(r"(stopline_\w+)(\{[^}]*)?", text):
        assert set(re.findall(r"(\w+)=", matchers)) <= labels[name.removesuffix("_bucket")]


def test_grafanas_rules_are_prometheuss_with_the_fields_that_it_requires(rules):
    (group,) = load(PROVISIONING / "alerting/stopline.yml")["groups"]
    (source,) = load(PROVISIONING / "datasources/prometheus.yml")["datasources"]
    assert group["name"] and group["folder"]
    assert int(group["interval"].removesuffix("s")) % 10 == 0  # a multiple of its scheduler's tick
    *shared, outage = group["rules"]
    assert [rule["title"] for rule in shared] == list(rules)
    assert (outage["execErrState"], outage["data"][0]["model"]["expr"]) == ("Alerting", "vector(0)")
    assert "{{" not in str(outage["annotations"])
    for rule in shared:
        same, (query, threshold) = rules[rule["title"]], rule["data"]
        assert re.fullmatch(r"[A-Za-z0-9_-]{1,40}", rule["uid"])
        assert all(rule[field] == same[field] for field in ("for", "labels", "annotations"))
        assert query["datasourceUid"] == source["uid"]
        standing = "ALERTS" in same["expr"]
        assert query["model"]["expr"] == same["expr"] + f" or 0 * {ALL_OWNED}" * standing
        assert (rule["condition"], threshold["model"]["expression"]) == (threshold["refId"], query["refId"])
        assert (rule["noDataState"], rule["execErrState"]) == ("KeepLast" if standing else "OK", "KeepLast")


def test_no_provisioning_file_has_a_dollar_for_grafana_to_expand():
    files = list(PROVISIONING.rglob("*.yml"))
    assert len(files) == 3
    assert [path for path in files if "$" in path.read_text()] == []


def test_panels_use_the_provisioned_data_source_and_do_not_overlap():
    panels = json.loads((DEPLOY / "grafana/dashboards/stopline.json").read_text())["panels"]
    (source,) = load(PROVISIONING / "datasources/prometheus.yml")["datasources"]
    assert {panel["datasource"]["uid"] for panel in panels if panel["type"] != "row"} == {source["uid"]}
    assert len({panel["id"] for panel in panels}) == len(panels)
    places = [panel["gridPos"] for panel in panels]
    cells = [(at["x"] + x, at["y"] + y) for at in places for x in range(at["w"]) for y in range(at["h"])]
    assert len(set(cells)) == len(cells)
    assert max(x for x, _ in cells) == 23
