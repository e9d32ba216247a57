import asyncio
import subprocess
import time
from itertools import count
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from stopline.contract.dead_letters import Refusal
from stopline.contract.policies import Policy
from stopline.feeds.simulation import demo_events
from stopline.hosts.activity import Activity
from stopline.web.metrics import catalogue, scrape, scraping
from tests.metrics.workers import WALD, Worker, families, values
from tests.support.needs import need

ODD_NAME = 'a"} 1 \\n \\ <b>$x{y},é=😀'


def plain_twin(components):
    """The components' metrics by prometheus-client, and from statuses where the product uses gauges."""
    kinds = {"counter": CounterMetricFamily, "gauge": GaugeMetricFamily}
    built = {each: kinds[each.kind](each.name, each.help, labels=each.labels) for each in catalogue.COMPONENT_METRICS}
    for component in components:
        for metric, value, *labels in twin_samples(component):
            if value is not None:
                built[metric].add_metric([component.campaign, component.name, *labels], value)
    return generate_latest(SimpleNamespace(collect=built.values))


def twin_samples(component):
    status = component.status(time.time())
    yield catalogue.REJECT_RESET, component.clock.reject_reset_at
    if status.closed:
        yield catalogue.CLOSED, component.last_heard, status.decision, status.reason, str(bool(status.retired)).lower()
        return
    for decision in ("accept", "continue", "reject"):
        yield catalogue.VERDICT, status.decision == decision, decision
    yield catalogue.RUN_INFO, 1, status.test, status.unit, status.reason
    yield catalogue.GUARANTEED, status.guaranteed
    yield catalogue.FAILURES, status.failures
    yield catalogue.EXPOSURE, status.exposure
    yield catalogue.REFUSED, status.refused
    for name, side in status.evidence:
        yield catalogue.EVIDENCE, side and side.value, name
        yield catalogue.THRESHOLD, side and side.threshold, name
        yield catalogue.LINE, getattr(status, f"{name}_line"), name
    if status.fit and status.fit.params:
        for parameter, value in status.fit.params.items():
            yield catalogue.FIT_PARAMETER, value, status.fit.model, parameter
        yield catalogue.FITTED_RATE, None if status.arms else status.forecast.rate.estimate
    yield catalogue.OBJECTIVE, component.run.assessment.estimates.objective
    yield catalogue.CHART_ALARMS, component.run.assessment.monitors.alarms
    yield catalogue.LAST_EVENT, component.last_heard
    yield catalogue.SILENT_AFTER, component.clock.silent_after(component)
    yield catalogue.LAST_ALARM, component.clock.alarm_at
    yield catalogue.RATE_SHOWN, status.forecast and status.forecast.rate_shown
    yield catalogue.SET_ASIDE, status.set_aside or None
    yield catalogue.WAITING, status.sources.waiting_failures or None
    for signal in sorted(status.signals, key=lambda signal: signal.code == "silent_source"):
        yield catalogue.SIGNAL, 1, signal.code
    for cause, failures in status.left_out.items():
        yield catalogue.LEFT_OUT, failures or None, cause
    if component.run.sources.active:
        yield catalogue.SOURCES, status.sources.open, "open"
        yield catalogue.SOURCES, status.sources.awaited_count, "awaited"
        yield catalogue.LOST_SOURCES, status.sources.lost
        yield catalogue.AWAITED_SINCE, status.sources.awaited_since


def assert_agrees_with_twin(worker):
    scraped, twin = families(worker.scrape()), families(plain_twin(worker.holdings()[0]))
    for ours, theirs in zip(scraped[-len(twin) :], twin, strict=True):
        assert ours == theirs


@pytest.fixture(scope="module", autouse=True)
def time_for_every_shown_rate():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scraping, "_SHOWN_RATES_SECONDS", float("inf"))
        yield


@pytest.fixture(scope="module")
def demo():
    worker = Worker()
    for _, event in demo_events():
        worker.ledger.take(event, heard=time.time())
    for name in "abc":
        worker.send("lab", "join", source=name, ago=3600)
    worker.send("lab", source="a", elapsed=1, failures=1)
    worker.send("lab", "failure", source="a", id="ours")
    worker.send("lab", "dismiss", target={"id": "ours"}, note="the lab's fault")
    worker.send("lab", "lost", source="b")
    worker.send("again", at=1, failures=20)
    worker.send("again", "reset", build="new")
    worker.send("again", "failure", build="old")
    worker.send("done", "close")
    worker.send(ODD_NAME, at=1)
    worker.activity.lag[0] = worker.activity.group_lag[0] = 0
    return worker


def test_the_demo_agrees_with_the_plain_twin(demo):
    assert_agrees_with_twin(demo)


def test_what_is_scraped_is_what_is_declared(demo):
    scraped = {
        (family.name + "_total" * (family.type == "counter"), family.type, frozenset(sample.labels) - {"le"})
        for family in families(demo.scrape())
        for sample in family.samples
        if not family.name.startswith("process_")
    }
    declared = catalogue.CAMPAIGN_METRICS + catalogue.COMPONENT_METRICS + catalogue.WORKER_METRICS
    assert scraped == {(each.name, each.kind, frozenset(each.labels)) for each in declared}


def test_promtool_finds_no_fault_with_or_without_components(demo):
    need("promtool")
    for worker in (demo, Worker()):
        done = subprocess.run(["promtool", "check", "metrics"], input=worker.scrape(), capture_output=True)
        assert (done.returncode, done.stderr) == (0, b"")


awkward = st.text('\\"n{},= #$é😀', max_size=8).map(lambda middle: f"a{middle}z")
steps = st.lists(st.tuples(st.floats(1e-6, 1e12), st.integers(0, 5)), min_size=1, max_size=8)


@settings(max_examples=60)
@given(awkward, awkward, awkward, steps, st.sampled_from([WALD, Policy(objective=0.1), None]))
def test_any_name_and_history_agree_with_the_plain_twin(campaign, component, unit, history, policy):
    worker = Worker(policy and policy.model_copy(update={"unit": unit}))
    for elapsed, failures in history:
        worker.send(component, campaign=campaign, elapsed=elapsed, failures=failures, unit=unit)
    assert_agrees_with_twin(worker)
    totals = values(worker.scrape(), "stopline_failures_total", "campaign", "component")
    assert totals == {f"{campaign}/{component}": sum(failures for _, failures in history)}


def test_a_component_known_only_by_a_refusal_is_shown():
    worker = Worker()
    worker.ledger.refuse(Refusal("unknown field", b"{}", "r/a", 3))
    assert values(worker.scrape(), "stopline_refused_total", "component") == {"a": 3}
    assert_agrees_with_twin(worker)


def test_reset_starts_the_counters_again_and_close_frees_them():
    worker = Worker()
    worker.send("a", at=1, failures=20)
    assert values(worker.scrape(), "stopline_verdict", "decision") == {"accept": 0, "continue": 0, "reject": 1}
    worker.send("a", "reset")
    assert values(worker.scrape(), "stopline_verdict", "decision") == {"accept": 0, "continue": 1, "reject": 0}
    assert values(worker.scrape(), "stopline_failures_total", "component") == {"a": 0}
    worker.send("a", "close")
    lines = [line for line in worker.scrape().decode().splitlines() if 'component="a"' in line]
    assert [line.partition("{")[0] for line in lines] == [catalogue.REJECT_RESET.name, catalogue.CLOSED.name]


@pytest.mark.parametrize(("limit", "shown"), [({"min_exposure": 100}, {}), ({"max_exposure": 3}, {"a": 1})])
def test_no_rate_below_the_objective_is_shown_without_an_accept(limit, shown):
    worker = Worker(Policy(objective=1, **limit))
    for elapsed in (2, 30):
        worker.send("a", elapsed=elapsed)
        assert_agrees_with_twin(worker)
    assert values(worker.scrape(), "stopline_shown_rate", "component") == shown


def test_shown_rates_take_turns_and_a_failure_voids_one_until_its_turn(monkeypatch):
    monkeypatch.setattr(scraping, "_SHOWN_RATES_SECONDS", -1)  # time for one
    worker = Worker(Policy(objective=0.1))

    def shown():
        return values(worker.scrape(), "stopline_shown_rate", "component")

    for name in "ab":
        worker.send(name, elapsed=10)
    assert list(shown()) == ["a"]
    worker.send("a", elapsed=10)
    before = shown()
    assert before["a"] == before["b"]
    worker.send("b", elapsed=1, failures=5)
    assert shown() == {"a": pytest.approx(before["a"] / 2, rel=0.01)}
    assert shown()["b"] > before["b"]


def test_the_workers_own_counts():
    worker = Worker()
    worker.ready = False
    worker.activity = Activity(counted=9, repeated=2, refused=5, forwarded=1, unattributed=2, verdicts=4, lag={3: 70})
    for seconds in (0.001, 0.002, 60):
        worker.activity.processed_batch(seconds)
    worker.activity.engine_faults, worker.activity.retrying_writes, worker.activity.group_lag = 6, 7, {1: 80}
    text = worker.scrape()
    assert values(text, "stopline_engine_faults_total") == {"": 6}
    assert values(text, "stopline_retrying_writes") == {"": 7}
    assert values(text, "stopline_group_lag_records", "partition") == {"1": 80}
    assert values(text, "stopline_partition_owned", "partition") == {"0": 0}
    outcomes = {"counted": 9, "repeated": 2, "refused": 5, "forwarded": 1}
    assert values(text, "stopline_events_total", "outcome") == outcomes
    assert values(text, "stopline_dead_letters_total", "attributed") == {"true": 3, "false": 2}
    assert values(text, "stopline_lag_records", "partition") == {"3": 70}
    assert values(text, "stopline_published_verdicts_total") == {"": 4}
    assert values(text, "stopline_ready") == {"": 0}
    buckets = values(text, "stopline_processing_seconds_bucket", "le")
    assert [buckets[bound] for bound in ("0.0005", "0.001", "0.0025", "10.0", "+Inf")] == [0, 1, 2, 2, 3]
    assert values(text, "stopline_processing_seconds_sum") == {"": pytest.approx(60.003)}


@pytest.mark.parametrize("limit", range(7))
def test_the_limit_keeps_those_in_trouble_first(limit):
    worker = Worker(policy=None)
    worker.send("watched", "start", policy=Policy(test="watch"))
    for name, exposure, failures in (("accepted", 10, 0), ("undecided", 1, 0), ("refused", 1, 0), ("rejected", 1, 20)):
        worker.send(name, "start", policy=WALD)
        worker.send(name, at=exposure, failures=failures)
    worker.ledger.refuse(Refusal("unknown field", b"{}", "r/refused", 1))
    text = worker.scrape(limit)
    kept = ["rejected", "refused", "undecided", "accepted", "watched"][:limit]
    assert set(values(text, "stopline_failures_total", "component")) == set(kept)
    assert values(text, "stopline_live_components") == {"": 5}
    assert values(text, "stopline_omitted_components") == {"": 5 - len(kept)}


@pytest.mark.parametrize("limit", [1000, 250])
def test_a_scrape_gives_way_and_components_may_change_meanwhile(monkeypatch, limit):
    monkeypatch.setattr(scraping, "perf_counter", count().__next__)  # every slice seems to take a second
    monkeypatch.setattr(scraping, "_SHOWN_RATES_SECONDS", -1)
    worker = Worker()
    for number in range(300):
        worker.send(f"c{number}", elapsed=1, failures=1)

    async def busy():
        scraped, turns = asyncio.create_task(scrape(worker, limit)), count()
        while not scraped.done():
            await asyncio.sleep(0)
            turn = next(turns)
            worker.send(f"c{299 - turn}", "close")
            worker.send(f"new{turn}", elapsed=1)
            for name in ("c0", "c199"):
                worker.send(name, elapsed=1, failures=1)
        return scraped.result()

    text = asyncio.run(busy())
    failures = values(text, "stopline_failures_total", "component")
    assert "c299" not in failures
    assert failures["c199"] > (failures["c0"] if limit > 300 else 1)  # past the limit, both are read first, as trouble
    assert failures == values(text, "stopline_exposure_total", "component")
