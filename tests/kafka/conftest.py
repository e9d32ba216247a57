import pytest

from tests.kafka.rig import Rig


@pytest.fixture
def rig(broker, tmp_path):
    """A service of its own with one partition, unless the test sets `partitions` first."""
    with Rig(broker, tmp_path) as made:
        yield made
        for worker in made.workers:
            assert worker.process is None or "Traceback" not in worker.output, worker.output
