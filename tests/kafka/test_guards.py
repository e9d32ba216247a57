"""The list of guards must keep up with the source, though trying them all is too slow for every run."""

from tests.kafka.guards import guards
from tests.support.needs import ROOT


def test_each_guard_is_found_once_in_its_file():
    found = {guard.name: (ROOT / "service/stopline" / guard.file).read_text().count(guard.text) for guard in guards()}
    assert found == dict.fromkeys(found, 1)
