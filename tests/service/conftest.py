"""Every test here runs once on each host."""

from uuid import uuid4

import pytest

from tests.support.behaviour import POLICY, Campaign
from tests.support.service import Service


@pytest.fixture(scope="module", params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def make_service(request, tmp_path_factory):
    """Makes a service with a state of its own, not yet started."""
    broker = request.getfixturevalue("broker") if request.param == "kafka" else None

    def make(*arguments, **settings):
        if broker:
            arguments += ("--topic-prefix", f"service-{uuid4().hex}", "--session-timeout", "4")
        return Service(tmp_path_factory.mktemp(request.param), *arguments, policy=POLICY, broker=broker, **settings)

    return make


@pytest.fixture(scope="module")
def service(make_service):
    """Shared, so a test keeps to its own campaign and leaves the process alone."""
    with make_service() as running:
        yield running
        assert "Traceback" not in running.output, running.output


@pytest.fixture
def campaign(service):
    return Campaign(service, f"c-{uuid4().hex[:8]}")
