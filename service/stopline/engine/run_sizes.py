"""How many tests a component's recent clean runs executed, so that one that stopped early is noticed."""

from statistics import median_high

from stopline.engine.latest import keep_latest

_RUNS_KEPT, _SHARDS_KEPT = 5, 256


class RunSizes:
    __slots__ = ("recent",)

    def __init__(self) -> None:
        self.recent: dict[str, list[int]] = {}  # by shard

    def add(self, part: str | None, tests: int) -> int | None:
        """The usual size, if this run is under half of it."""
        recent = self.recent.get(part or "", [])
        keep_latest(self.recent, part or "", [*recent, tests][-_RUNS_KEPT:], _SHARDS_KEPT)
        return usual if recent and 2 * tests < (usual := median_high(recent)) else None
