"""The dashboard's queries, as Grafana would send them."""

import json
import re

from tests.support.needs import ROOT
from tools.monitoring.gate_panels import GATE_STATES

DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/stopline.json").read_text())


def filled_in(query, campaign=None, component=""):
    """As Grafana fills in a variable that takes several values. No campaign stands for All."""

    def escaped(name):
        return json.dumps(re.sub(r"""[\\"'$^*{}\[\]+?.()|]""", r"\\\g<0>", name))[1:-1]

    values = {
        "campaign": escaped(campaign) if campaign else DASHBOARD["templating"]["list"][0]["allValue"],
        "component": escaped(component),
        "__rate_interval": "1m",
    }
    return re.sub(r"\$(\w+)", lambda found: values[found[1]], query)


def panel_queries(title):
    (panel,) = (each for each in DASHBOARD["panels"] if each["title"] == title)
    return [target["expr"] for target in panel["targets"]]


def shown_gates(stack):
    rows = stack.query(filled_in(panel_queries("Gates")[0]))
    return {row["metric"]["campaign"]: list(GATE_STATES)[int(row["value"][1])] for row in rows}
