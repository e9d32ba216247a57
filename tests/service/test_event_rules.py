"""Each rule about events, as a harness sees it."""

import base64
import json

import pytest

from tests.support.behaviour import ACCEPTED_AT, Campaign, beat, counts, outcome, signals


@pytest.mark.parametrize("beats", [1, 100])
def test_a_failure_free_component_is_accepted_at_the_crossing_however_often_it_reports(campaign, beats):
    status = campaign.send(*(beat(at=10 * step / beats) for step in range(1, beats + 1)))
    assert outcome(status) == ("accept", "accept_boundary")
    assert status["decided_at"] == {"exposure": pytest.approx(4.394449, abs=1e-6), "failures": 0}
    assert counts(status) == (0, 10)


def test_elapsed_adds_up_and_time_units_are_converted(campaign):
    assert counts(campaign.send(beat(elapsed=1, failures=2), beat(elapsed=30, unit="minutes"))) == (2, 1.5)


def test_another_kind_of_unit_is_refused(campaign):
    status = campaign.send(beat(elapsed=1), beat(elapsed=100, unit="requests"))
    assert (counts(status), status["refused"]) == ((0, 1), 1)
    assert "requests" in campaign.dead_letters()[0]["cause"]


def test_a_watch_adopts_the_first_unit_it_sees(campaign):
    assert campaign.send(beat(component="watched", at=5, unit="requests"))["unit"] == "requests"


def test_a_long_gap_between_timestamps_adds_no_exposure(campaign):
    times = ["2026-03-01T09:00:00Z", "2026-03-01T09:30:00Z", "2026-03-02T09:30:00Z", "2026-03-02T11:00:00+01:00"]
    status = campaign.send(*(beat(timestamp=time) for time in times))
    assert (counts(status), status["decision"]) == ((0, 1), "continue")
    assert "gap" in signals(status)


def test_a_timestamp_beside_a_position_is_only_a_note(campaign):
    assert counts(campaign.send({"at": 2, "timestamp": "2026-03-01T09:00:00Z"})) == (1, 2)


def test_after_a_reset_a_clock_that_runs_on_brings_no_free_exposure(campaign):
    status = campaign.send(beat(at=100), {"type": "reset"}, beat(at=101), beat(at=102))
    assert (status["run"], status["decision"]) == (2, "continue")
    assert 1 <= status["exposure"] <= 2


def test_a_start_gives_an_origin_and_is_harmless_when_repeated(campaign):
    status = campaign.send({"type": "start", "at": 100}, {"at": 101}, {"type": "start", "at": 100}, beat(at=102))
    assert (status["run"], counts(status)) == (1, (1, 2))


def test_a_run_keeps_one_kind_of_position(campaign):
    refused = campaign.events(beat(elapsed=50, failures=3))[0]
    status = campaign.send(beat(at=1), refused, {"at": 2})
    assert (counts(status), status["refused"]) == ((1, 2), 3)
    (letter,) = campaign.dead_letters()
    assert json.loads(base64.b64decode(letter["original_base64"])) == refused
    assert "elapsed" in letter["cause"] and letter["origin"]


def test_a_failure_without_a_position_counts_at_once_and_holds_back_the_accept(campaign):
    assert counts(campaign.send({})) == (1, 0)
    assert campaign.send(beat(at=ACCEPTED_AT + 0.1))["decision"] == "continue"


def test_late_failures_count_even_before_the_origin(campaign):
    status = campaign.send({"type": "start", "at": 10}, beat(at=13), {"at": 11}, beat(at=12, failures=2), {"at": 5})
    assert counts(status) == (4, 3)


def test_a_repeated_id_is_dropped_only_if_the_rest_is_the_same(campaign):
    campaign.send({"at": 1, "id": "a"})
    assert counts(campaign.send({"at": 1, "id": "a"}, {"at": 2, "id": "a"}, {"at": 2}, {"at": 2})) == (4, 2)


def test_an_event_older_than_a_full_id_window_is_a_dead_letter(campaign):
    first = {"component": "watched", "at": 0.5, "id": "first"}
    status = campaign.send(first, *(beat(component="watched", at=n, id=str(n)) for n in range(1, 4098)), first)
    assert (status["failures"], status["refused"]) == (1, 1)
    assert "repeat" in campaign.dead_letters()[0]["cause"]


def test_a_reject_is_final_and_counting_goes_on(campaign):
    assert outcome(campaign.send(beat(at=1, failures=9))) == ("reject", "reject_boundary")
    status = campaign.send(beat(at=1000))
    assert (status["decision"], counts(status)) == ("reject", (9, 1000))


def test_a_late_failure_withdraws_an_accept(campaign):
    assert campaign.send(beat(at=4.5))["decision"] == "accept"
    assert outcome(campaign.send({"at": 1})) == ("continue", "late_failure")


def test_a_regression_turns_an_accept_into_a_reject(campaign):
    assert outcome(campaign.send(beat(at=5), *({"at": 5 + n / 20} for n in range(1, 30)))) == ("reject", "regressed")


def test_close_never_accepts_and_later_events_are_dead_letters_until_a_reset(campaign):
    status = campaign.send(beat(at=4), {"type": "close"}, beat(at=50))
    assert (status["decision"], status["closed"], counts(status)) == ("continue", True, (0, 4))
    assert "closed" in campaign.dead_letters()[0]["cause"]
    assert (
        f'stopline_verdict{{campaign="{campaign.name}"' not in campaign.service.request("GET", "/metrics").body.decode()
    )
    status = campaign.send({"type": "reset", "at": 0}, {"at": 1})
    assert (status["run"], status["closed"], counts(status)) == (2, False, (1, 1))


def test_history_is_bounded_and_keeps_every_failure(campaign):
    campaign.send(*({"component": "watched", "at": n} for n in range(1, 3001)))
    record = campaign.service.get(f"/v1/record/{campaign.name}/watched")
    assert len(record["times"]) <= 1024 and len(record["stretches"]) <= 512
    assert len(record["times"]) + sum(stretch["failures"] for stretch in record["stretches"]) == 3000


def test_the_file_beats_a_start_s_policy_which_beats_none(campaign):
    start = {"type": "start", "policy": {"objective": 0.5}}
    assert campaign.send(start)["test"] == "wald"
    assert Campaign(campaign.service, f"free-{campaign.name}").send(start)["test"] == "growth"


def test_a_campaign_needs_every_tested_component(campaign):
    campaign.send(beat(at=10), beat(component="y", at=1), beat(component="watched", at=1, failures=50))
    assert campaign.whole()["decision"] == "continue"
    campaign.send(beat(component="y", at=10))
    assert campaign.whole()["decision"] == "accept"
    campaign.send(beat(component="z", at=1, failures=9))
    whole = campaign.whole()
    assert (whole["decision"], len(whole["components"])) == ("reject", 4)
    assert campaign.name in campaign.service.get("/v1/status")["campaigns"]


def test_a_component_without_a_policy_holds_its_campaign(campaign):
    free = Campaign(campaign.service, f"free-{campaign.name}")
    free.send(*[{"type": "start", "policy": {"objective": 5}}, beat(at=100), beat(component="typo", at=100)])
    assert (free.status()["decision"], free.whole()["decision"]) == ("accept", "continue")


def test_a_status_after_a_reset_never_shows_the_old_accept(campaign):
    for run in range(1, 11):
        assert campaign.send(beat(elapsed=10))["decision"] == "accept"
        backlog = (beat(component="watched", elapsed=1) for _ in range(5000 if run == 1 else 0))
        status = campaign.send(*backlog, {"type": "reset"})
        assert (status["run"], status["decision"]) == (run + 1, "continue")
