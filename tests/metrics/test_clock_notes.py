"""Silence by a feed's own rhythm, and the times of alarms and resets."""

import random

import pytest

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.contract.status import CampaignStatus
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.storage.codec import load, save
from stopline.web.page.overview import states

MINUTE, HOUR, DAY, EPOCH = 60, 3600, 86400, 1.7e9
SLOW = Policy(test="wald", good_rate=1e-9, bad_rate=2e-9)


def send(ledger, at, type="progress", **fields):
    fields = {"elapsed": 1, **fields} if type == "progress" else fields
    ledger.apply(Event(campaign="r", component="a", type=type, **fields), heard=EPOCH + at)
    return ledger.components["r/a"]


def silent_after(component):
    return component.clock.silent_after(component)


def feed(times, policy=SLOW):
    """The component after the last event, and how many of the pauses before it were called silence."""
    ledger, alarms = Ledger(PolicyBook(fallback=policy)), 0
    component = send(ledger, times[0])
    for at in times[1:]:
        alarms += EPOCH + at - component.last_heard > silent_after(component)
        send(ledger, at)
    return component, alarms


def jobs(count, every, lasting=0, seed=1):
    jitter = random.Random(seed)
    starts = [(number + jitter.uniform(0, 0.05)) * every for number in range(count)]
    return [start + minute * MINUTE for start in starts for minute in range(lasting + 1)]


@pytest.mark.parametrize(
    ("times", "alarms", "least", "most"),
    [
        (jobs(60, MINUTE), 0, 15 * MINUTE, 15 * MINUTE),
        (jobs(100, HOUR), 0, 2.9 * HOUR, 3.2 * HOUR),
        (jobs(40, DAY), 0, 2.9 * DAY, 3.2 * DAY),
        (jobs(50, HOUR, lasting=20), 1, 1.9 * HOUR, 2.2 * HOUR),  # its first pause looks like a dead rig's
        ([day * DAY for day in range(60) if day % 7 < 5], 0, 9 * DAY, 9 * DAY),
        ([at for at in jobs(2000, MINUTE) if not 20 * HOUR < at < 24 * HOUR], 1, 15 * MINUTE, 15 * MINUTE),
        (jobs(5, HOUR) + [5 * HOUR + at for at in jobs(700, MINUTE)], 0, 15 * MINUTE, 15 * MINUTE),
    ],
    ids=["heartbeats", "hourly", "nightly", "long hourly job", "weekdays", "one outage", "sped up"],
)
def test_a_feed_is_silent_only_beyond_its_own_rhythm(times, alarms, least, most):
    component, called_silent = feed(times)
    assert called_silent == alarms
    assert least <= silent_after(component) <= most
    assert silent_after(load(save(component))) == silent_after(component)


def test_the_policy_can_give_a_feed_longer():
    patient = SLOW.model_copy(update={"lost_after": 2.0 * HOUR})
    assert silent_after(feed([0], patient)[0]) == silent_after(feed(jobs(60, MINUTE), patient)[0]) == 2 * HOUR


def test_ever_shorter_pauses_take_bounded_room():
    assert len(feed([sum(range(9000 - n, 9000)) for n in range(100)])[0].clock.pauses) <= 16


@pytest.mark.parametrize(("quiet", "group"), [(70 * MINUTE, "testing"), (4 * HOUR, "trouble")])
def test_the_page_judges_an_hourly_job_the_same_way(quiet, group):
    component, _ = feed(jobs(3, HOUR))
    heard, after = {"a": component.last_heard}, {"a": silent_after(component)}
    (state,) = states(CampaignStatus.of("r", [component.status()], heard, 0, after), component.last_heard + quiet)
    assert state.group == group
    assert component.record().silent_after == after["a"]


def test_only_a_reset_after_a_reject_is_dated_and_the_date_outlasts_the_run():
    ledger = Ledger(PolicyBook(fallback=SLOW))
    send(ledger, 0)
    assert send(ledger, 1, "reset").clock.reject_reset_at is None
    send(ledger, 2, failures=50)
    send(ledger, 3, "close")
    for at, kind in ((4, "reset"), (5, "progress"), (6, "reset"), (7, "close")):
        assert send(ledger, at, kind).clock.reject_reset_at == EPOCH + 4


def test_a_chart_alarm_is_dated_by_the_event_that_raised_it():
    ledger = Ledger(PolicyBook(fallback=Policy(test="watch")))
    for at in range(40):
        assert send(ledger, at, failures=1 + at % 2).clock.alarm_at is None
    assert send(ledger, 40, failures=40).clock.alarm_at == EPOCH + 40
    assert send(ledger, 41, failures=1).clock.alarm_at == EPOCH + 40
    assert send(ledger, 42, "reset").clock.alarm_at is None
