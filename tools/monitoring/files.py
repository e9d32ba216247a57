"""The generated files, and the generated tables of docs/monitoring.md."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import yaml

from stopline.web.metrics.catalogue import CAMPAIGN_METRICS, COMPONENT_METRICS, WORKER_METRICS, Metric
from tools.monitoring.alerts import ALERTS
from tools.monitoring.dashboard import dashboard
from tools.monitoring.rules import grafana_rules, prometheus_rules

ROOT = Path(__file__).resolve().parents[2]


def stale_files(root: Path) -> dict[Path, str]:
    """The files under `root` that differ from the definition, each with the text it should have."""
    docs = root / "docs/monitoring.md"
    wanted = {
        root / "deploy/prometheus/rules.yml": _yaml(prometheus_rules()),
        root / "deploy/grafana/provisioning/alerting/stopline.yml": _yaml(grafana_rules()),
        root / "deploy/grafana/dashboards/stopline.json": json.dumps(dashboard(), indent=1, sort_keys=True) + "\n",
        docs: _with_tables(docs.read_text(encoding="utf-8")),
    }
    return {path: text for path, text in wanted.items() if not path.exists() or path.read_text("utf-8") != text}


def _yaml(document: object) -> str:
    heading = "# Written by `python -m tools.monitoring` from tools/monitoring/alerts.py.\n"
    return heading + yaml.safe_dump(document, sort_keys=False, width=110)


def _with_tables(page: str) -> str:
    alerts = ((f"`{each.name}`", each.severity, each.when + _hold(each.hold)) for each in ALERTS)
    tables = {
        "alerts": _table(("Alert", "Severity", "Fires when"), alerts),
        "campaign metrics": _metric_table(CAMPAIGN_METRICS, shared_labels=1),
        "component metrics": _metric_table(COMPONENT_METRICS, shared_labels=2),
        "worker metrics": _metric_table(WORKER_METRICS, shared_labels=0),
    }
    for name, table in tables.items():
        marker = f"<!-- generated: {name} -->\n"
        before, after = page.split(marker)
        page = before + marker + table + re.sub(r"\A(\|.*\n)*", "", after)
    return page


def _hold(duration: str) -> str:
    return "" if duration == "0s" else f" (held {duration})"


def _metric_table(metrics: Iterable[Metric], shared_labels: int) -> str:
    def name(metric: Metric) -> str:
        labels = ",".join(metric.labels[shared_labels:])
        return f"`{metric}{{{labels}}}`" if labels else f"`{metric}`"

    return _table(("Metric", "Meaning"), ((name(each), each.help) for each in metrics))


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (heads, ["---"] * len(heads), *rows))
