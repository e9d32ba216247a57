import numpy as np
import pytest

from stopline.stats.clustering import ClusterWatch
from stopline.storage import structs
from stopline.storage.copying import restore, stored
from tests.stats import plain
from tests.support.needs import shared

TICKS = np.arange(1.0, 151)


def arrivals(random, size=150):
    return random.exponential(size=size).cumsum()


def fires_at(positions, counts=None):
    """The number of the report at which the check fires, if it does."""
    watch, tick = ClusterWatch(), 1.0 if positions is TICKS else None
    positions = positions if counts is None else positions[counts > 0]
    for number, gap in enumerate(np.diff(positions, prepend=0).tolist(), 1):
        watch.failure(gap) if counts is None else watch.stretch(gap, int(counts[counts > 0][number - 1]), tick)
        if watch.fired:
            return number
    return None


SOUND = {
    "constant": lambda random: (arrivals(random),),
    "falling": lambda random: (np.sort(random.exponential(size=100)),),
    "s-shaped": lambda random: (np.sort(random.gamma(3, size=100)),),
    "step down": lambda random: (np.interp(arrivals(random), [0, 50, 1e3], [0, 10, 1e4]),),
    "the odd tie": lambda random: (np.ceil(arrivals(random) * 16),),
    "small counts": lambda random: (TICKS, random.poisson(0.5, 150)),
    "sparse counts": lambda random: (TICKS, random.poisson(0.15, 150)),
    "large counts": lambda random: (TICKS, random.poisson(1000, 150)),
    "falling counts": lambda random: (TICKS, random.poisson(1e5 * TICKS * np.exp(-TICKS / 10))),
    "one run at a time": lambda random: (random.geometric(0.01, 100).cumsum(), np.ones(100)),
}
# With the report by which half of the runs must be caught.
CLUSTERED = {
    "pairs": (lambda random: (arrivals(random).repeat(2),), 10),
    "fives": (lambda random: (arrivals(random).repeat(5),), 5),
    "loose pairs": (lambda random: (np.sort(arrivals(random).repeat(2) + random.exponential(0.02, 300)),), 40),
    "a coarse tick": (lambda random: (np.ceil(arrivals(random) / 5),), 7),
    "counted fives": (lambda random: (TICKS, 5 * random.poisson(3, 150)), 60),
    "rigs that report in rounds": (lambda random: (TICKS, random.poisson(10, 150) * (TICKS % 10 == 0)), 6),
    "streaks of runs": (lambda random: (np.sort(np.add.outer(arrivals(random) * 99, [0, 1]), None), np.ones(300)), 20),
}


@pytest.mark.parametrize("case", SOUND)
def test_it_fires_on_under_a_hundredth_of_sound_runs(case):
    random = np.random.default_rng(0)
    assert sum(fires_at(*SOUND[case](random)) is not None for _ in range(500)) < 5


@pytest.mark.parametrize("case", CLUSTERED)
def test_it_catches_clusters_early(case):
    random, (draw, deadline) = np.random.default_rng(0), CLUSTERED[case]
    assert np.median([fires_at(*draw(random)) or np.inf for _ in range(51)]) <= deadline


def test_a_long_sound_start_does_not_hide_clusters():
    positions = arrivals(np.random.default_rng(0), 20_040)
    assert 20_000 < fires_at(np.concatenate([positions[:20_000], positions[20_000:].repeat(2)])) < 20_060


def test_a_stretch_of_no_length_is_ties():
    assert fires_at(np.array([1.0, 2.0, 2.0]), np.array([1, 1, 8])) == 3


@pytest.mark.parametrize("name", ["sys1.csv", "sys3.csv", "sys5.csv"])
def test_real_ties_are_tolerated(name):
    assert fires_at(plain.read(shared(f"data/failures/{name}")).times) is None


def test_saving_at_every_step_changes_nothing():
    attributes = [name for name in dir(ClusterWatch) if name[0] != "_" and not callable(getattr(ClusterWatch, name))]
    random, kept, reloaded = np.random.default_rng(0), ClusterWatch(), ClusterWatch()
    for step in range(300):
        length, count = random.exponential() * (step < 200 or step % 2), int(random.integers(1, 9))
        for watch in (kept, reloaded):
            watch.failure(length) if step % 3 else watch.stretch(length, count)
        saved, reloaded = stored(reloaded, structs.ClusterWatch), ClusterWatch()
        restore(reloaded, saved)
        assert all(getattr(reloaded, name) == getattr(kept, name) for name in attributes)
    assert reloaded.fired and len(attributes) >= 9
