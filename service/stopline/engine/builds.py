"""The builds that a run's events have named, and the one that it may be pinned to."""

from stopline.engine.latest import keep_latest

BUILDS_KEPT = 16


class Builds:
    __slots__ = ("latest", "named", "pinned", "set_aside")

    def __init__(self) -> None:
        self.pinned: str | None = None
        self.set_aside = 0
        self.latest: str | None = None
        self.named: dict[str, tuple[float, float]] = {}  # the run's exposure when first named, and the build's own

    def add(self, build: str, exposure: float, run_exposure: float) -> None:
        since, before = self.named.get(build, (run_exposure, 0.0))
        keep_latest(self.named, build, (since, before + exposure), BUILDS_KEPT)
        self.latest = build
