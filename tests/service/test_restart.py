"""What a service still knows after it has been stopped or killed."""

import pytest

from tests.support.behaviour import POLICY, Campaign, beat, counts


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_restart_carries_on_exactly_and_a_run_keeps_its_policy(make_service, ending):
    with make_service() as service:
        campaign = Campaign(service, "c-restart")
        with campaign.stream() as stream:
            campaign.send({"at": 1, "id": "a"}, beat(elapsed=1), {"component": "done", "type": "close"})
            stream.next()
            campaign.offer({"component": "unseen", "mistyped": 1})
            before, letters = campaign.whole(), campaign.dead_letters()
            if ending == "stop":
                assert service.stop() == 0
            service.kill()

        service.policy_file.write_text(POLICY.replace("bad_rate = 1", "bad_rate = 50"))
        service.start()
        assert campaign.whole()["components"] == before["components"]
        assert campaign.dead_letters() == letters and len(letters) == 2
        status = campaign.send({"at": 1, "id": "a"}, {"at": 2, "id": "b"})
        assert (counts(status), status["policy"]["bad_rate"]) == ((2, 2), 1)
        assert campaign.send(beat(component="unseen", at=0))["refused"] == 1
        assert campaign.send({"type": "reset"})["policy"]["bad_rate"] == 50
        with campaign.stream(headers={"Last-Event-ID": stream.cursor}) as resumed:
            while resumed.next()["run"] != 2:
                pass
        assert "Traceback" not in service.output


def test_components_past_the_limits_are_refused_or_left_out_of_the_metrics(make_service):
    with make_service("--max-components", 2, "--max-metric-components", 1) as service:
        campaign = Campaign(service, "c-limit")
        service.post(*campaign.events(*({"component": name} for name in "abc")))
        whole = campaign.whole()
        assert ([status["component"] for status in whole["components"]]) == ["a", "b"]
        assert whole["unattributed_dead_letters"] == 1
        assert service.request("GET", "/metrics").body.count(b"\nstopline_failures_total{") == 1
        assert campaign.send({"component": "a", "type": "close"}, {"component": "c"})["failures"] == 1
