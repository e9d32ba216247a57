"""Every command, option, route, metric, Python name and field of the release is still there."""

from tests.released.release import SAMPLES
from tests.released.surface import surface
from tests.support.service import Service


def test_the_released_surface_is_part_of_todays(tmp_path):
    released = set((SAMPLES / "surface.txt").read_text().splitlines())
    assert {line.split()[0] for line in released} == {"command", "python", "schema", "route", "metric"}
    with Service(tmp_path) as service:
        assert sorted(released - surface(service)) == []
