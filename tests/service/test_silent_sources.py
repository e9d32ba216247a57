"""What the host adds to sources and dismissals: its clock, its timer and its log."""

import signal
import time

from tests.support.behaviour import Campaign, beat
from tests.support.service import wait_until


def join(source, **fields):
    return {"type": "join", "source": source, **fields}


def sources(campaign):
    status = campaign.status()
    return status["sources"]["open"], status["sources"]["lost"], status["failures"]


def test_a_silent_source_is_lost_by_its_timeout_or_else_by_the_policy(service):
    campaign = Campaign(service, f"unmatched-{time.time_ns()}")
    campaign.send({"type": "start", "policy": {"objective": 1, "lost_after": "1 second"}})
    status = campaign.send(join("patient", timeout=3600), join("hasty", timeout=0.1), join("plain"))
    assert status["sources"]["awaited_since"] is not None
    wait_until(lambda: sources(campaign) == (1, 2, 2), "both to be lost")
    assert campaign.status()["sources"]["awaited"] == ["patient"]


def test_an_outage_loses_no_source_and_a_replay_neither_loses_nor_logs_again(make_service):
    with make_service("--checkpoint-interval", "600") as service:
        campaign = Campaign(service, "c-outage")
        dismiss = {"type": "dismiss", "target": {"id": "f"}, "note": "a loose\nERROR cable", "by": "lead"}
        campaign.send({"at": 1, "id": "f"}, dismiss, {**dismiss, "type": "restore"}, {"type": "close"})
        campaign.send({"type": "reset", "build": "b2"}, join("gone", timeout=0.1))
        wait_until(lambda: sources(campaign) == (0, 1, 1))
        said = [
            line.partition(" INFO ")[2] for line in service.output.splitlines() if " INFO " in line and "c-out" in line
        ]
        about = "'c-outage/x' (target={'id': 'f'}, note='a loose\\nERROR cable', by='lead'): run 1 stands at continue"
        assert said == [
            f"Dismissed failures of {about}, failures=0",
            f"Restored failures of {about}, failures=1",
            "Closed 'c-outage/x': run 1 stands at continue, failures=1",
            "Reset 'c-outage/x' (build='b2'): run 1 ended at continue, failures=1",
        ]
        assert "given up as lost: 'gone'" in service.output

        service.kill()
        service.start()
        assert sources(campaign) == (0, 1, 1) and "c-outage" not in service.output

        campaign.send(join("rig", timeout=4), join("clock", timeout=0.1))
        wait_until(lambda: sources(campaign)[1] == 2)  # so the timer has seen both
        service.process.send_signal(signal.SIGSTOP)
        time.sleep(4)  # the outage
        service.process.send_signal(signal.SIGCONT)
        assert campaign.send(beat(source="rig", elapsed=1))["sources"]["lost"] == 2
