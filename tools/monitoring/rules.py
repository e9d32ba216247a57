"""The alerts as Prometheus rules and as Grafana's provisioned rules."""

from typing import Any

from tools.monitoring.alerts import ALERTS, Alert
from tools.monitoring.panels import DATA_SOURCE


def prometheus_rules() -> dict[str, Any]:
    rules = [{"alert": alert.name, "expr": alert.query, **_notification(alert)} for alert in ALERTS]
    return {"groups": [{"name": "stopline", "rules": rules}]}


def grafana_rules() -> dict[str, Any]:
    """The SDK's rule builders give the HTTP API's shape, which provisioning files do not share."""
    rules = [
        {
            "uid": alert.name,
            "title": alert.name,
            "condition": "B",
            "data": _stages(alert),
            "noDataState": "OK",  # a query gives nothing when all is well
            "execErrState": "Error",
            **_notification(alert),
        }
        for alert in ALERTS
    ]
    group = {"orgId": 1, "name": "stopline", "folder": "Stopline", "interval": "30s", "rules": rules}
    return {"apiVersion": 1, "groups": [group]}


def _notification(alert: Alert) -> dict[str, Any]:
    return {
        "for": alert.hold,
        "labels": {"severity": alert.severity},
        "annotations": {"summary": alert.summary, "description": alert.action},
    }


def _stages(alert: Alert) -> list[dict[str, Any]]:
    query = {"expr": alert.query, "instant": True, "range": False}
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
