"""One service, reached by the commands over HTTP or through Kafka. Tests that use it run once for each."""

import pytest

from tests.support.commands import invoke

# Failure-free, this accepts at ln(9)/0.8 = 2.75 hours.
FIRMWARE = {"test": "wald", "good_rate": 0.2, "bad_rate": 1.0, "alpha": 0.1, "beta": 0.1}


@pytest.fixture(params=["service", pytest.param("worker", marks=pytest.mark.kafka)])
def host(request):
    """It has `run`, which is `invoke` against it."""
    running = request.getfixturevalue(request.param)
    variables = getattr(running, "variables", {"STOPLINE_URL": running.url})
    running.run = lambda *arguments, **settings: invoke(*arguments, **variables, **settings)
    return running


def rigs(campaign, count, type, **fields):
    return [campaign.event("fw", type=type, source=f"rig-{number}", **fields) for number in range(count)]
