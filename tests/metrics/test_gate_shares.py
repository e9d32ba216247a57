"""What a worker says of gates and of closed runs, at its bounds and when the engine fails."""

import pytest

from stopline.contract.dead_letters import Refusal
from stopline.hosts.reads import status_of
from stopline.web.metrics import gates, survey
from tests.metrics.workers import KINDS, Worker, gate_of, values
from tests.support.compiling import patches_the_engine


def shares(text):
    return values(text, "stopline_gate_components", "campaign", "reason")


@pytest.mark.parametrize("limit", [0, 3, 100])
def test_each_kind_of_component_gives_the_gates_own_reason_whatever_the_limit(limit):
    worker = Worker(policy=None)
    for kind in KINDS:
        worker.play(kind, "a", kind)
    reasons = {kind: gate_of(kind, worker).reason for kind in KINDS}
    assert len(set(reasons.values())) == 7
    assert shares(worker.scrape(limit)) == {f"{kind}/{reason}": 1 for kind, reason in reasons.items()}


def test_a_failure_after_the_close_holds_the_gate():
    worker = Worker(policy=None)
    worker.play("r", "a", "accepted, closed")
    worker.ledger.refuse(Refusal("closed", b"{}", "r/a", 1))
    assert shares(worker.scrape()) == {"r/unguaranteed": 1}


def test_closed_runs_are_bounded_by_age_and_by_the_limit_with_rejects_first():
    worker = Worker(policy=None)
    for kind in ("rejected, closed long ago", "rejected, retired", "accepted, closed", "undecided, closed"):
        worker.play("r", kind, kind)

    def closed(limit):
        return set(values(worker.scrape(limit), "stopline_closed_timestamp_seconds", "decision", "reason", "retired"))

    assert closed(1) == {"reject/reject_boundary/true"}
    assert closed(2) == closed(1) | {"continue/closed/false"}
    assert closed(10) == closed(2) | {"accept/accept_boundary/false"}


def test_campaigns_are_bounded_and_it_is_told_when_one_that_matters_is_left_out(monkeypatch):
    monkeypatch.setattr(gates, "CAMPAIGNS_KEPT", 2)
    worker = Worker(policy=None)
    for campaign, kind in zip("abcdef", ["rejected"] * 3 + ["accepted"] * 3, strict=True):
        worker.play(campaign, "x", kind)
    for limit, kept, omitted in ((0, "bcef", 1), (3, "abcef", 0)):
        text = worker.scrape(limit)
        assert set(values(text, "stopline_gate_components", "campaign")) == set(kept)
        assert values(text, "stopline_omitted_campaigns") == {"": omitted}


def fail(*_):
    raise ZeroDivisionError


@pytest.mark.parametrize("limit", [2, 100])
@patches_the_engine
def test_a_component_whose_gauges_raise_is_left_out_but_still_counts_in_its_gate(monkeypatch, caplog, limit):
    survey._log_once.cache_clear()
    worker = Worker(policy=None)
    for name, kind in (("broken", "rejected"), ("a", "accepted"), ("b", "accepted")):
        worker.play("r", name, kind)
    monkeypatch.setattr(worker.ledger.components["r/broken"], "gauges", fail)
    worker.scrape(limit)
    text = worker.scrape(limit)
    assert "broken" not in values(text, "stopline_failures_total", "component")
    assert "a" in values(text, "stopline_failures_total", "component")
    assert shares(text) == {"r/rejected": 1, "r/accepted": 2}
    assert values(text, "stopline_unreadable_components") == {"": 1}
    assert caplog.text.count("'r/broken'") == 1


@pytest.mark.parametrize("limit", [0, 100])
@patches_the_engine
def test_an_accept_that_the_gate_cannot_read_is_no_pass(monkeypatch, limit):
    worker = Worker(policy=None)
    worker.play("r", "a", "accepted")
    component = worker.ledger.components["r/a"]
    monkeypatch.setattr(component, "status", fail)
    assert status_of(component).decision == "continue"
    assert shares(worker.scrape(limit)) == {"r/undecided": 1}
