"""The short form of the soak."""

import pytest

from tests.kafka.faults import FAULTS, Trial
from tests.kafka.rig import Rig
from tests.support.broker import Broker
from tests.support.needs import need

pytestmark = pytest.mark.kafka

SOAK_ONLY = {"freeze at a random moment", "freeze before choices", "freeze before forwards", "freeze before marker"}
SOAK_ONLY |= {"refused dead_letters", "kill -9 while recovering"}
OF_THE_BROKER = ["broker restart", "broker outage"]


@pytest.fixture(scope="module")
def trial(broker, tmp_path_factory):
    with Rig(broker, tmp_path_factory.mktemp("faults")) as rig:
        yield Trial(rig, seed=1, rate=500)


@pytest.mark.parametrize("fault", [name for name in FAULTS if name not in {*SOAK_ONLY, *OF_THE_BROKER}])
def test_counts_and_verdicts_are_exact_after(trial, fault):
    trial.undergo(FAULTS[fault])


def test_counts_and_verdicts_are_exact_after_the_broker_fails(tmp_path):
    need("java", "mvn")
    with Broker(tmp_path / "broker") as broker, Rig(broker, tmp_path) as rig:
        trial = Trial(rig, seed=2, rate=500)
        first = trial.worker
        for fault in OF_THE_BROKER:
            trial.undergo(FAULTS[fault])
        assert trial.worker is first and first.alive

        impatient = rig.worker(env={"PATIENCE_SECONDS": "1"}).start()
        broker.kill()
        assert "has not answered" in impatient.dying_words()
        assert first.request("POST", "/v1/events", {"component": "x"}).status == 503
        assert first.stop() == 0
