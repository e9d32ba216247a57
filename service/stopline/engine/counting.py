"""Which reported failures count, and in the unit `runs`, which runs are void.

A report passes these in turn: dismissals and quarantine, severities, new signatures only, incidents, and the one
failure that a stretch of shards or a lost source may hold. It needs no evidence, so it can be replayed alone.
"""

import re
from collections.abc import Mapping
from copy import copy
from fnmatch import translate
from typing import Self

from msgspec.structs import replace

from stopline.contract.events import MADE_UP
from stopline.contract.limits import MAX_OPEN_SOURCES
from stopline.engine.dismissals import InForce, Target, failure_id
from stopline.engine.latest import keep_latest
from stopline.engine.signatures import Signatures
from stopline.engine.steps import Labels, Report, RoundEnd, StretchEnd
from stopline.engine.totals import InRound, InStretch, Weight
from stopline.rules.rule import Rule

_INCIDENTS_KEPT, _BUILDS_KEPT, _STRETCHES_KEPT = 256, 256, MAX_OPEN_SOURCES + 4096
_NO_LABELS = Labels()


_EMPTY_ROUND = InRound()


class Counting:
    def __init__(self, rule: Rule) -> None:
        self.follow(rule)
        self.dismissed: Mapping[Target, InForce] = {}
        self.in_runs = False
        self.reports = 0  # with failures
        self.counted = 0
        self.left_out: dict[str, int] = {}
        self.incident_reused = False
        self.signatures = Signatures()
        self.incidents: dict[str, tuple[float, int]] = {}  # where each last counted, and the round it still waits in
        self.by_build: dict[str, tuple[int, float]] = {}  # failures counted, and void exposure
        self.stretches: dict[str, InStretch] = {}
        self.rounds: dict[int, InRound] = {}

    def follow(self, rule: Rule) -> None:
        self._rule = rule
        self._severities = rule.severities and {each.strip().casefold() for each in rule.severities}
        # Test names such as `test_cart[empty]` read as globs, so the very same text matches too.
        patterns = [f"{translate(glob)}|{re.escape(glob)}\\Z" for glob in rule.quarantine or ()]
        self._quarantined = re.compile("|".join(patterns)).match if patterns else None

    def copy(self) -> Self:
        other = copy(self)
        other.signatures = self.signatures.copy()
        for name in ("left_out", "incidents", "by_build", "stretches", "rounds"):
            setattr(other, name, dict(getattr(self, name)))
        return other

    @property
    def waiting(self) -> int:
        waiting = 0
        for each in self.rounds.values():
            waiting += each.counted
        return waiting

    def weigh(self, report: Report, position: float) -> Weight:
        """Take a report with failures. `position` is its own, or the run's if that is further."""
        self.reports += 1
        labels = report.labels or _NO_LABELS
        weight = self._weight(report, labels, position)
        if labels.once and not weight.counted and self._has_its_failure(labels):
            weight = Weight(0, weight.left_out)
        elif weight.left_out is not None:
            self.left_out[weight.left_out] = self.left_out.get(weight.left_out, 0) + report.failures - weight.counted
        if labels.round:
            weight = self._wait(labels, weight)
        if labels.build is not None and weight.counted and labels.arm != "control":
            self._add_to_build(labels.build, weight.counted, 0.0)
        self.counted += weight.counted
        return weight

    def counts_all(self) -> bool:
        """Whether every failure counts, unless it names an incident."""
        return not (self.dismissed or self._quarantined or self._severities or self._rule.count == "new_signatures")

    def leaves_out(self, severity: str | None) -> bool:
        return bool(self._severities and severity and severity.strip().casefold() not in self._severities)

    def add_waiting(self, failed: list[tuple[str, int, int]], build: str | None) -> None:
        """As `weigh` for a failure that counts in each source, stretch and round, less its signature. For `bulk`."""
        added: dict[str, tuple[int, int]] = {}  # by source, the last to fail last: its stretch, and the failures in it
        by_round: dict[int, int] = {}
        for source, stretch, its_round in failed:
            earlier, failures = added.pop(source, (stretch, 0))
            added[source] = stretch, failures + 1 if earlier == stretch else 1
            by_round[its_round] = by_round.get(its_round, 0) + 1
        for source, (stretch, failures) in added.items():
            was = self.stretches.get(source)
            was = was if was is not None and was.number == stretch else InStretch(stretch)
            now = InStretch(stretch, was.counted + failures, was.voidable, build)
            keep_latest(self.stretches, source, now, _STRETCHES_KEPT)
        for number, counted in by_round.items():
            self._add_to_round(number, counted, 0.0, False)
        if build is not None:
            self._add_to_build(build, len(failed), 0.0)
        self.reports += len(failed)
        self.counted += len(failed)

    def void(self, exposure: float, counted: int, voidable: int, build: str | None) -> float:
        """How much of a stretch is void. Each failure is one run, and one that counts keeps its run."""
        void = min(max(exposure - counted, 0.0), voidable) if self.in_runs else 0.0
        if void and build is not None:
            self._add_to_build(build, 0, void)
        return void

    def end_stretch(self, end: StretchEnd) -> None:
        if (stretch := self.stretches.get(end.source or "")) is not None and stretch.voidable:
            self.stretches[end.source or ""] = replace(stretch, voidable=0)
            void = self.void(end.exposure, stretch.counted, stretch.voidable, stretch.build)
            self._add_to_round(end.round, 0, void, stretch.control)

    def end_round(self, end: RoundEnd) -> InRound:
        tested = InRound()
        for number in [number for number in self.rounds if number <= end.number]:
            tested = tested.plus(self.rounds.pop(number))
        for name, (_, number) in self.incidents.items():
            if 0 < number <= end.number:
                self.incidents[name] = (end.end, 0)
        return tested

    def _weight(self, report: Report, labels: Labels, position: float) -> Weight:
        failures, signatures = report.failures, labels.signatures
        if self.dismissed and self._is_dismissed(report, labels, position):
            return Weight(0, "dismissed", failures)
        if signatures and (self.dismissed or self._quarantined):
            dismissals = [self.dismissed.get(("signature", each)) for each in signatures]
            covered = [each for each in dismissals if each and (each.ongoing or self.reports <= each.through)]
            signatures = tuple(
                name
                for name, dismissal in zip(signatures, dismissals, strict=True)
                if dismissal not in covered
                and (name.startswith(MADE_UP) or not (self._quarantined and self._quarantined(name)))
            )
            if not signatures:
                void = any(self.reports <= each.through for each in covered)
                return Weight(0, "dismissed" if covered else "quarantine", failures * void)
        if self.leaves_out(labels.severity):
            return Weight(0, "severity")
        counted, why = failures, None
        if signatures:
            new, share = 0, failures if len(signatures) == 1 else 1
            for name in signatures:
                new += self.signatures.add(name, share, position)
            if self._rule.count == "new_signatures" and not any(name.startswith(MADE_UP) for name in signatures):
                counted, why = min(failures, new), "known_signature"
        if labels.incident is not None and counted:
            counted, why = int(self._counts_again(labels.incident, position, labels.round)), "same_incident"
        return Weight(counted, why if counted < failures else None, failures - counted)

    def _is_dismissed(self, report: Report, labels: Labels, position: float) -> bool:
        for target in (("id", failure_id(report, self.reports)), ("source", labels.source or "")):
            if (dismissal := self.dismissed.get(target)) and self.reports <= dismissal.through:
                return True
        dismissal = self.dismissed.get(("incident", labels.incident or ""))
        if dismissal and self.reports > dismissal.through and self._expected(dismissal.position, position) >= 1:
            self.incident_reused = True
        return dismissal is not None

    def _counts_again(self, incident: str, position: float, waits_in: int) -> bool:
        if (last := self.incidents.get(incident)) and (last[1] or self._expected(last[0], position) < 1):
            return False
        keep_latest(self.incidents, incident, (position, waits_in), _INCIDENTS_KEPT)
        return True

    def _expected(self, start: float, end: float) -> float:
        """At the rate that an accept rules out, or for a test with none, at the run's own."""
        ruled_out = self._rule.untried_evidence().ruled_out
        if (by_end := ruled_out(end)) is not None:
            return by_end - (ruled_out(start) or 0.0) + 1e-12
        return max(self.counted, 1) * (end - start) / end if end > 0 else 0.0

    def _has_its_failure(self, labels: Labels) -> bool:
        """Whether the one failure of that stretch is accounted for already."""
        stretch = self.stretches.get(labels.source or "")
        return stretch is not None and stretch.number == labels.stretch and bool(stretch.counted or stretch.voidable)

    def _wait(self, labels: Labels, weight: Weight) -> Weight:
        source, control = labels.source or "", labels.arm == "control"
        stretch = self.stretches.get(source)
        if stretch is None or stretch.number != labels.stretch:
            stretch = InStretch(labels.stretch)
        counted = min(weight.counted, not stretch.counted) if labels.once else weight.counted
        build = None if control else labels.build
        stretch = InStretch(
            stretch.number, stretch.counted + counted, stretch.voidable + weight.voidable, build, control
        )
        keep_latest(self.stretches, source, stretch, _STRETCHES_KEPT)
        self._add_to_round(labels.round, counted, 0.0, control)
        return weight if not labels.once else Weight(int(counted), weight.left_out, weight.voidable)

    def _add_to_round(self, number: int, counted: int, void: float, control: bool) -> None:
        was = self.rounds.get(number, _EMPTY_ROUND)
        self.rounds[number] = InRound(
            was.counted + counted,
            was.control_counted + counted * control,
            was.void + void,
            was.control_void + void * control,
        )

    def _add_to_build(self, build: str, failures: int, void: float) -> None:
        before = self.by_build.get(build, (0, 0.0))
        keep_latest(self.by_build, build, (before[0] + failures, before[1] + void), _BUILDS_KEPT)
