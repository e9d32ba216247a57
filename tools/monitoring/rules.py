"""The alerts as Prometheus rules and as Grafana's provisioned rules."""

from typing import Any

from tools.monitoring.alerts import ALERTS, PROMETHEUS_DOWN, Alert
from tools.monitoring.panels import DATA_SOURCE
from tools.monitoring.queries import ALL_OWNED


def prometheus_rules() -> dict[str, Any]:
    rules = [{"alert": alert.name, "expr": alert.query, **_notification(alert)} for alert in ALERTS]
    return {"groups": [{"name": "stopline", "rules": rules}]}


def grafana_rules() -> dict[str, Any]:
    """The SDK's rule builders give the HTTP API's shape, which provisioning files do not share."""
    rules = [_standing(alert) if alert.standing else _grafana_rule(alert, alert.query) for alert in ALERTS]
    rules.append(_grafana_rule(PROMETHEUS_DOWN, PROMETHEUS_DOWN.condition) | {"execErrState": "Alerting"})
    group = {"orgId": 1, "name": "stopline", "folder": "Stopline", "interval": "30s", "rules": rules}
    return {"apiVersion": 1, "groups": [group]}


def _grafana_rule(alert: Alert, query: str) -> dict[str, Any]:
    return {
        "uid": alert.name,
        "title": alert.name,
        "condition": "B",
        "data": _stages(query),
        "noDataState": "OK",  # a query gives nothing when all is well
        "execErrState": "KeepLast",  # "Error" would send this rule's summary, with no component in it
        **_notification(alert),
    }


def _standing(alert: Alert) -> dict[str, Any]:
    """Works without the `ALERTS` of Prometheus's own rules: all is well is a 0, so no data at all is an outage."""
    rule = _grafana_rule(alert, f"{alert.query} or 0 * {ALL_OWNED}")
    return rule | {"noDataState": "KeepLast", "missing_series_evals_to_resolve": 5}  # outlasts a move between workers


def _notification(alert: Alert) -> dict[str, Any]:
    return {
        "for": alert.hold,
        "labels": {"severity": alert.severity},
        "annotations": {"summary": alert.summary, "description": alert.action},
    }


def _stages(expression: str) -> list[dict[str, Any]]:
    query = {"expr": expression, "instant": True, "range": False}
    threshold = {"type": "threshold", "expression": "A", "conditions": [{"evaluator": {"type": "gt", "params": [0]}}]}
    return [
        _stage("A", {"type": DATA_SOURCE.type_val, "uid": DATA_SOURCE.uid}, query),
        _stage("B", {"type": "__expr__", "uid": "__expr__"}, threshold),
    ]


def _stage(name: str, source: dict[str, Any], model: dict[str, Any]) -> dict[str, Any]:
    return {
        "refId": name,
        "datasourceUid": source["uid"],
        "relativeTimeRange": {"from": 600, "to": 0},
        "model": {"refId": name, "datasource": source, **model},
    }
