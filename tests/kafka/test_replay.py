"""A replay gives what the first pass gave, whatever has changed in between."""

import pytest

from stopline.engine.step_log import FAILURES_KEPT
from tests.kafka.rig import SESSION_SECONDS, WALD
from tests.support.service import wait_until

pytestmark = pytest.mark.kafka

EDITED = WALD.replace("bad_rate = 1", "bad_rate = 4")
SLOWEST = '[[policy]]\nmatch = "*"\nobjective = 0.05\nmodel = "weibull"\nestimator = "ga"\n'
NEVER = 600


def test_a_run_keeps_its_policy_through_a_crash_and_an_edited_file(rig):
    first = rig.worker(checkpoint=NEVER).start()
    first.trip_at("after-verdicts")
    rig.send({"component": "old", "type": "progress", "at": 1})
    first.exit_code()
    rig.send({"component": "new", "type": "progress", "at": 1})

    second = rig.worker(policy=EDITED).start()
    statuses = second.status("default")["components"]
    assert {each["component"]: each["policy"]["bad_rate"] for each in statuses} == {"old": 1, "new": 4}
    sent = [verdict for verdict in rig.verdicts() if verdict["component"] == "old"]
    assert sent == 2 * sent[: len(sent) // 2] != []
    second.post({"component": "old", "type": "reset"})
    assert second.status("default", "old")["policy"]["bad_rate"] == 4


def test_the_limit_on_components_refuses_the_same_events_after_it_is_raised(rig):
    first = rig.worker("--max-components", 2, checkpoint=NEVER).start()
    rig.send(*({"component": name} for name in "abc"))
    before = first.status("default")
    assert (len(before["components"]), before["unattributed_dead_letters"]) == (2, 1)
    first.kill()

    second = rig.worker().start()
    assert second.status("default") == before
    assert len(rig.read(rig.topics.dead_letters)) == 2
    assert len(second.get("/v1/dead-letters")["dead_letters"]) == 1


def test_a_former_owner_with_another_policy_sends_no_verdict_when_it_wakes(rig):
    former = rig.worker(checkpoint=NEVER).start()
    former.trip_at("before-choices", "freeze")
    rig.send({"component": "x", "type": "progress", "at": 1})
    former.wait_until_frozen()
    successor = rig.worker(policy=EDITED, checkpoint=NEVER).start()
    assert successor.status("default", "x")["policy"]["bad_rate"] == 4
    successor.kill()

    former.wake()
    wait_until(lambda: len(former.assignments) > 1, "the former owner to join again")
    assert former.status("default", "x")["policy"]["bad_rate"] == 4
    assert {verdict["policy"]["bad_rate"] for verdict in rig.verdicts()} == {4}
    assert sum(b"/choices/" in record.key for record in rig.read(rig.topics.state)) == 2


def test_an_amendment_of_a_full_history_never_costs_a_worker_its_place_in_the_group(rig):
    """With the slowest estimator, folding it again holds the worker's loop for several sessions."""
    worker = rig.worker(policy=SLOWEST).start()
    (member,) = rig.members()
    count = 2 * FAILURES_KEPT - 1
    rig.send([{"component": "x", "at": n**1.2, "id": str(n), "signature": f"s{n}"} for n in range(1, count + 1)])
    assert worker.status("default", "x")["failures"] == count
    rig.send({"component": "x", "type": "dismiss", "target": {"id": "1500"}, "note": "the lab's fault"})
    status = worker.status("default", "x")
    assert (status["dismissed"], status["failures"], status["fit"]["estimator"]) == (1, count - 1, "ga")
    assert [each["member_id"] for each in rig.members()] == [member["member_id"]] and len(worker.assignments) == 1


def test_slow_fits_never_cost_a_worker_its_place_in_the_group(rig):
    worker = rig.worker(policy=SLOWEST, session=4, env={"SLOW_SECONDS": str(4 + SESSION_SECONDS)}).start()
    (member,) = rig.members()
    rig.send({"component": "slow"}, [{"component": "ga", "at": number**1.5} for number in range(1, 16)])
    status = worker.status("default", "ga")
    assert (status["failures"], status["fit"]["estimator"]) == (15, "ga")
    assert [each["member_id"] for each in rig.members()] == [member["member_id"]]
    assert len(worker.assignments) == 1
