"""A fault in the engine is a dead letter. It never helps a pass, and never stops the service or its next start."""

from uuid import uuid4

import pytest

from tests.support.behaviour import Campaign, beat, counts, outcome
from tests.support.faulty_engine import COMMAND
from tests.support.service import wait_until


@pytest.fixture(scope="module")
def faulty(make_service):
    with make_service(command=COMMAND) as running:
        yield running


@pytest.fixture
def campaign(faulty):
    return Campaign(faulty, f"c-{uuid4().hex[:8]}")


def passes(campaign):
    return (
        campaign.service.request("GET", f"/v1/gate/{campaign.name}?allow_unguaranteed=true").json["outcome"] == "pass"
    )


@pytest.mark.parametrize("fault", ["before", "after", "wreck"])
@pytest.mark.parametrize("event", [beat(at=200), {"at": 200}, {"type": "close"}], ids=["beat", "failure", "close"])
def test_a_fault_is_a_dead_letter_and_holds_the_gate_until_a_reset(campaign, fault, event):
    campaign.send(beat(at=100))
    assert passes(campaign)
    with campaign.stream() as stream:
        status = campaign.send({**event, "id": fault}, beat(component="other", at=100), beat(at=10_000))
        told = stream.next()
    assert (told["component"], told["decision"]) == ("x", "continue") and "ZeroDivisionError" in told["detail"]["cause"]
    assert (outcome(status), status["refused"]) == (("continue", "no_policy"), 1)
    (letter,) = campaign.dead_letters()
    assert "ZeroDivisionError" in letter["cause"] and "`reset`" in letter["cause"] and letter["component"] == "x"
    assert outcome(campaign.send({"type": "start", "policy": {"objective": 1}})) == ("continue", "no_policy")
    assert campaign.status("other")["decision"] == "accept" and not passes(campaign)
    campaign.send({"type": "reset", "at": 10_000}, beat(at=10_100))
    assert passes(campaign)


def test_a_fault_on_a_first_event_weighs_against_its_component(campaign):
    status = campaign.send(beat(at=1, failures=3, id="before"))
    assert (status["test"], status["refused"], len(campaign.dead_letters())) == ("wald", 3, 1)


def test_a_fault_on_every_event_ends_one_run_and_is_logged_once(campaign):
    status = campaign.send(beat(at=1), *[{"id": "before"}] * 20)
    assert (status["run"], status["refused"]) == (2, 20)
    assert campaign.service.output.count(f"failed on an event of '{campaign.name}/x'") == 1


def test_a_status_that_faults_holds_the_gate_and_hides_no_other(campaign):
    status = campaign.send(beat(at=100), beat(component="unreadable", at=100))
    assert status["decision"] == "continue" and "fault in Stopline" in status["summary"]
    assert {each["component"]: each["decision"] for each in campaign.whole()["components"]} == {
        "x": "accept",
        "unreadable": "continue",
    }
    assert campaign.service.get(f"/v1/record/{campaign.name}/unreadable")["status"]["summary"] == status["summary"]
    assert not passes(campaign)


def test_a_state_that_cannot_be_saved_is_replayed_with_the_faults_around_it(make_service):
    with make_service(command=COMMAND) as service:
        campaign = Campaign(service, "c-restarted")
        campaign.send(beat(at=100), beat(at=200, id="wreck"), beat(component="unsaveable", elapsed=1, failures=1))
        before = campaign.whole()["components"], campaign.dead_letters()
        assert service.stop() == 0
        wait_until(lambda: "cannot be saved" in service.output)
        service.start()
        assert (campaign.whole()["components"], campaign.dead_letters()) == before
        campaign.send({"component": "unsaveable", "type": "reset"}, beat(component="unsaveable", elapsed=2))
        assert service.stop() == 0
        service.start()
        assert counts(campaign.status("unsaveable")) == (0, 2)
