"""A run's sources: who is open, who has ended, who is awaited, and who fails more than the others."""

from collections.abc import Collection, Mapping
from math import log

from stopline.engine.latest import keep_latest
from stopline.engine.rounds import Rounds
from stopline.engine.source import Source

ENDED_KEPT = 2048
# The share of sound runs in which a source may seem to stand out. It is well under 1%, since others' failures may be
# reported late.
_FALSE_STAND_OUTS = 0.0005


class Sources:
    def __init__(self) -> None:
        self.active = False  # once true, all of the run's testing goes through rounds
        self.rounds = Rounds()
        self.open: dict[str, Source] = {}  # in the order that their stretches began
        self.ended: dict[str, Source] = {}
        self.unreported: dict[str, None] = {}  # the open ones that are in their first stretch
        self.standing_out: dict[str, None] = {}
        self.dropped_out: dict[str, None] = {}  # lasting ones whose last stretch failed
        self.stretches = 0
        self.ever = 0
        self.lost = 0
        self.unannounced = 0
        self.failures = 0
        self.exposure = 0.0
        self.usual_wait: float | None = None
        self.empty_reports = 0  # before any exposure
        self.jumped: str | None = None  # the latest source whose exposure was withheld as a jump

    def new_part(self, _: str) -> Source:
        return Source("")

    def find(self, name: str) -> Source | None:
        return self.open.get(name) or self.ended.get(name)

    def awaited(self) -> Collection[str]:
        """Those that hold the closing round; or with none closing, those that have joined and not yet reported."""
        return self.unreported if self.rounds.closing is None else self.rounds.closing.awaited

    def silent(self, now: float) -> list[Source]:
        return [source for source in self.open.values() if source.silent(now, self.usual_wait)]

    def new(self, name: str) -> Source:
        self.ever += 1
        source = Source(name)
        source.totals_at_first = self.failures, self.exposure
        return source

    def begin_stretch(self, source: Source, heard: float | None, carries_on: bool = False) -> None:
        """In the filling round. With `carries_on`, its failures still count as one with those of its last stretch."""
        name = source.name
        if not carries_on:
            self.stretches += 1
            source.stretch = self.stretches
        source.round, source.state, source.since = self.rounds.filling.number, "open", heard
        source.stretch_exposure, source.stretch_failed, source.stretch_incident = 0.0, False, None
        source.changed_build = False
        self.rounds.filling.awaited[name] = None
        self.open[name] = source
        self.ended.pop(name, None)
        self.dropped_out.pop(name, None)
        if not source.lasting:
            self.unreported[name] = None

    def end_stretch(self, source: Source, heard: float | None, lost: bool) -> None:
        name = source.name
        self.rounds.before_report()
        its_round = self.rounds.numbered(source.round)
        its_round.has_report = True
        del its_round.awaited[name], self.open[name]
        self.unreported.pop(name, None)
        self.lost += lost
        if not lost and heard is not None and source.since is not None and heard > source.since:
            wait = heard - source.since
            source.usual_wait, self.usual_wait = _usual(source.usual_wait, wait), _usual(self.usual_wait, wait)
        self.judge(source)

    def put_away(self, source: Source, lost: bool) -> None:
        """Its last stretch has ended."""
        source.state, source.since = "lost" if lost else "left", None
        if source.lasting and source.stretch_failed:
            self.dropped_out[source.name] = None
        if (forgotten := keep_latest(self.ended, source.name, source, ENDED_KEPT)) is not None:
            self.standing_out.pop(forgotten, None)
            self.dropped_out.pop(forgotten, None)

    def add(self, source: Source, failures: int, exposure: float) -> None:
        source.failures += failures
        source.exposure += exposure
        self.failures += failures
        self.exposure += exposure

    def recount(self, changes: Mapping[str, int]) -> None:
        """After an amendment, by how much each source's failures have changed."""
        changed = [(source, change) for name, change in changes.items() if change and (source := self.find(name))]
        for source, change in changed:
            self.add(source, change, 0.0)
        for source, _ in changed:
            self.judge(source)

    def judge(self, source: Source) -> None:
        """Under one shared rate, its share of the failures since it came is binomial. The bound is Chernoff's."""
        own, all_failures = source.failures, self.failures - source.totals_at_first[0]
        self.standing_out.pop(source.name, None)
        if own < 3 or source.arm is not None or (all_exposure := self.exposure - source.totals_at_first[1]) <= 0:
            return
        share, others = max(source.exposure / all_exposure, 1e-9), max(all_failures - own, 0)
        if share >= 1 - 1e-9 or own <= share * (own + others):
            return
        surprise = own * log(own / (own + others) / share)
        surprise += others * log(others / (own + others) / (1 - share)) if others else 0.0
        if surprise >= log(self.ever * own / _FALSE_STAND_OUTS):  # allowing for every source, and for each look
            self.standing_out[source.name] = None


def _usual(so_far: float | None, wait: float) -> float:
    return wait if so_far is None else so_far + (wait - so_far) / 5
