"""Record what the released commit does: python -m tests.released.make_samples [verdicts store topics surface]

Each of these functions runs with the released package in place of today's, as do the services that it starts.
"""

import sys
from tempfile import TemporaryDirectory

from tests.released import stored, upgrade
from tests.released.feeds import scenarios
from tests.released.outcomes import outcome
from tests.released.release import SAMPLES, Release
from tests.released.sample_files import write_sample
from tests.released.surface import surface as surface_of
from tests.support.broker import Broker
from tests.support.service import Service


def verdicts(folder):
    write_sample("verdicts", {name: outcome(*scenario) for name, scenario in scenarios().items()})


def _interrupt(service):
    """A stop saves the first part. A kill leaves the second to be replayed."""
    with service:
        upgrade.send(service, 0)
        assert service.stop() == 0
        upgrade.send(service.start(), 1)
    return service


def store(folder):
    stored.copy_store(_interrupt(Service(f"{folder}/before", policy=upgrade.first_policy())))
    with stored.service_on_store(f"{folder}/after") as service:
        write_sample("store-result", upgrade.carry_on(service))


def topics(folder):
    with Broker(f"{folder}/kafka") as broker:
        _interrupt(stored.worker(f"{folder}/before", broker, "before", upgrade.first_policy()))
        write_sample("topics", copied := stored.copy_topics(broker, "before"))
        with stored.service_on_topics(f"{folder}/after", broker, copied) as service:
            write_sample("topics-result", upgrade.carry_on(service))


def surface(folder):
    with Service(folder) as service:
        (SAMPLES / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(surface_of(service))))


if __name__ == "__main__":
    with TemporaryDirectory() as source:
        release = Release(source)
        for name in sys.argv[1:] or ["verdicts", "store", "topics", "surface"]:
            with TemporaryDirectory() as scratch:
                release.call("tests.released.make_samples", name, scratch)
