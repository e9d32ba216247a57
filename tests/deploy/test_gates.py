"""The dashboard's gates, worked out by a real Prometheus from two workers' scrapes, against `judge`."""

import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import product

import yaml

from stopline.web.metrics import gates
from tests.deploy.compose import compose_services
from tests.deploy.dashboard import filled_in, panel_queries, shown_gates
from tests.deploy.stack import Stack
from tests.metrics.workers import KINDS, Worker, gate_of
from tests.support.needs import ROOT, need
from tools.monitoring.gate_panels import GATE_STATES


@contextmanager
def served(worker):
    """A server whose `limit` is --max-metric-components, and which fails while `down`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(503 if server.down else 200)
            self.send_header("Content-Type", "text/plain; version=0.0.4")
            self.end_headers()
            self.wfile.write(worker.scrape(server.limit))

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.limit, server.down = 10_000, False
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_every_pair_of_components_on_two_workers_shows_the_gates_own_answer(tmp_path, monkeypatch):
    need("prometheus")
    workers = [Worker(policy=None, partition=number, partitions=2) for number in range(2)]
    wanted = {}
    for pair in product(KINDS, repeat=2):
        if pair[0] <= pair[1]:
            campaign = " and ".join(pair)
            for name, worker, kind in zip("ab", workers, pair, strict=True):
                worker.play(campaign, name, kind)
            wanted[campaign] = gate_of(campaign, *workers).reason
    assert len(set(wanted.values())) == 7
    (group,) = yaml.safe_load((ROOT / "deploy/grafana/provisioning/alerting/stopline.yml").read_text())["groups"]
    (grafanas,) = (each["data"][0]["model"]["expr"] for each in group["rules"] if "Rejected" in each["title"])

    with Stack(tmp_path, compose_services()) as stack, served(workers[0]) as first, served(workers[1]) as second:

        def rejects():
            firing = stack.query('ALERTS{alertname="StoplineComponentRejected", alertstate="firing"}')
            return {each["metric"]["campaign"] for each in firing}

        def wait_for_no_pass(what):
            stack.wait(lambda: "accepted" not in shown_gates(stack).values(), what)

        def wait_for_agreement():
            stack.wait(lambda: shown_gates(stack) == wanted, "the gates to agree")

        stack.start_prometheus(f"127.0.0.1:{server.server_port}" for server in (first, second))
        stack.wait(lambda: stack.healthy("prometheus"), "Prometheus")
        wait_for_agreement()
        alerting = {name for name in wanted if {"rejected", "rejected, closed"} & set(name.split(" and "))}
        stack.wait(lambda: rejects() == alerting, "the open and the lately closed rejects to alert")
        assert [each["value"][1] for each in stack.query(grafanas) if not each["metric"]] == ["0"]

        second.down = True  # the first worker alone would pass many that fail
        stack.wait(lambda: shown_gates(stack)["accepted and rejected"] == "unknown", "the outage to show")
        assert "accepted" not in shown_gates(stack).values()
        (since,) = stack.query("vector(time())")
        stack.wait(lambda: stack.query(f"timestamp(ALERTS) > {since['value'][1]} + 1"), "the rules to run again")
        assert rejects() == alerting
        assert all(each["metric"] for each in stack.query(grafanas))

        first.limit = second.limit = 1
        second.down = False
        stack.wait(lambda: stack.query("count(stopline_failures_total) == 2"), "the limit to bite")
        wait_for_agreement()

        workers[1].activity.lag[1] = 5000
        wait_for_no_pass("a backlog to show")
        workers[1].activity.lag[1] = 0
        wait_for_agreement()

        monkeypatch.setattr(gates, "CAMPAIGNS_KEPT", 100)
        wait_for_no_pass("the campaigns left out to show")


def test_no_pass_is_shown_while_an_owner_is_cut_off_or_stuck(tmp_path):
    need("promtool")
    sound = {
        'stopline_gate_components{campaign="r", reason="accepted", instance="w"}': "1x20",
        'stopline_partition_owned{instance="w", partition="0"}': "1x20",
        'stopline_ready{instance="w"}': "1x20",
        'stopline_ready{instance="standby"}': "0x20",
        'stopline_events_total{instance="w"}': "0+100x20",  # of its other partitions
        'stopline_lag_records{instance="w", partition="0"}': " ".join(["5", "9", "2"] * 7),
    }

    def case(state, changes):
        shown = [{"labels": '{campaign="r"}', "value": list(GATE_STATES).index(state)}]
        query = filled_in(panel_queries("Gates")[0])
        return {
            "interval": "15s",
            "input_series": [{"series": name, "values": values} for name, values in (sound | changes).items()],
            "promql_expr_test": [{"expr": query, "eval_time": "5m", "exp_samples": shown}],
        }

    cases = [
        case("accepted", {}),
        case("unknown", {'stopline_ready{instance="w"}': "1x18 0x1"}),
        case("unknown", {'stopline_lag_records{instance="w", partition="0"}': "0x9 2+1x10"}),
    ]
    (file := tmp_path / "cases.yml").write_text(yaml.safe_dump({"tests": cases}))
    done = subprocess.run(["promtool", "test", "rules", file], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
