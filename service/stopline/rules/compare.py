"""`compare`: is the candidate no worse than the control, or `ratio` times worse?

Given that a round had a failure, the chance that it was the candidate's depends on the ratio of the two rates alone.
So the test needs no known rate, and one that swings for both arms cancels. Both risks are bounds (Ville's inequality),
as long as each stretch's length was fixed beforehand.

In the unit `runs`, an accept also needs evidence at β that the candidate passes most of its runs, and the reverse at α
rejects. Only rounds with failures change any evidence, so clean testing counts the same in one step as in many.
"""

from functools import reduce
from math import ceil, inf, log
from typing import TYPE_CHECKING, ClassVar

from msgspec import Struct
from pydantic import Field

from stopline.contract.policy_fields import Ratio
from stopline.contract.units import conversion
from stopline.presentation.numbers import multiple, percent
from stopline.rules.evidence import Arms, Evidence, Fits
from stopline.rules.own_watch import OwnWatch
from stopline.rules.rule import BURST, RATIO, Burst, Rule
from stopline.rules.states import StoredMixture
from stopline.stats.sequential.mixture import RestartMixture, log_sum

if TYPE_CHECKING:
    from stopline.rules.scenarios import Scenarios

_NOTHING = Arms(0.0, 0.0, 0, 0)
_RARER_OUTCOME = ((0.25, 0.2), (0.15, 0.4), (0.1, 0.47))  # weights and shares. The other half is on its never coming
_MOST_SHARE_HELD_TO = 0.2  # against a higher share of runs, even failing every one would not hold the gate


class Compare(Rule):
    name = "compare"
    compares_arms = True
    obstacles: ClassVar[dict[str, str]] = {
        "one_arm": "no round has had exposure in both arms yet",
        "no_failures": "neither arm has failed, and without failures a comparison cannot decide",
        "fails_often": "the candidate is no worse, but has not been shown to pass most of its runs",
    }

    ratio: Ratio = Field(2.0, description=RATIO)
    burst: Burst | None = Field(None, description=BURST)

    def complete(self) -> None:
        super().complete()
        if self.burst == "auto":
            raise ValueError("'burst' must be a number for the compare test: a swing in both arms would read as bursts")

    def in_runs(self) -> bool:
        return conversion(self.unit or "", "runs") is not None

    def evidence(self, fits: Fits) -> Evidence:
        return CompareEvidence(self)

    def question(self) -> str:
        return f"Does the candidate fail no more often than the control, or {multiple(self.ratio)} as often?"

    def risks(self) -> list[str]:
        alpha, beta = percent(self.alpha), percent(self.beta)
        caveat = ", and a candidate that fails most of its runs is not accepted." if self.in_runs() else "."
        return [
            f"The risk of accepting the worse is at most {beta}, and of rejecting an equal one at most {alpha}.",
            f"No worse is not the same as good{caveat}",
        ]

    def finding(self, accepted: bool) -> str:
        if accepted:
            return f"the candidate fails less than {multiple(self.ratio)} as often as the control"
        return "the candidate fails more often than the control" + (", or in most of its runs" * self.in_runs())

    def scenarios(self) -> "Scenarios":
        """Here a truth's rate is the candidate's over the control's."""
        from stopline.rules.scenarios import between_rates

        return between_rates(1.0, self.ratio, "no worse", "ratio")


class CompareEvidence(OwnWatch):
    class State(Struct):
        tested: Arms
        weighed: Arms
        log_ratio: float
        unconfirmed: int
        at_accept: Arms | None
        since_accept: float
        worse_still: StoredMixture
        mostly_failing: StoredMixture

    continuous = True  # only so that min_exposure can end in the middle of clean testing
    accept_threshold: float
    reject_threshold: float

    def __init__(self, rule: Compare) -> None:
        self.take_burst(rule.burst)
        self.ratio, self.in_runs = rule.ratio, rule.in_runs()
        self.accept_threshold, self.reject_threshold = -log(rule.beta), -log(rule.alpha)
        self.tested = _NOTHING  # every round, added up
        self.weighed = _NOTHING  # the same, as of the latest round with failures
        self.log_ratio = 0.0  # of `ratio` times worse to no worse
        self.unconfirmed = 0
        self.at_accept: Arms | None = None
        self.since_accept = 0.0  # the log ratio of the rounds since
        # With a bet of 1 they add nothing of their own to the log ratios that they are given.
        self.worse_still, self.mostly_failing = RestartMixture(1.0), RestartMixture(1.0)
        self._round = _NOTHING  # from `count_arms` until its failures are counted
        self._own = 0

    def count_arms(self, arms: Arms) -> None:
        self._round, self.tested = arms, _sum(self.tested, arms)

    def count(self, t: float, failures: int) -> None:
        self.log_ratio += self._log_ratio(self._take_round(failures), 1.0, self.ratio)

    def penalise(self, t: float, failures: int, confirmed: bool) -> None:
        if confirmed:
            self._round = _NOTHING
            self.count(t, failures)
        else:
            self.unconfirmed += failures

    def _take_round(self, failures: int) -> Arms:
        """Failures that no round accounts for get the harshest place: the candidate's, with no exposure of its own."""
        arms, self._round, self.weighed = self._round, _NOTHING, self.tested
        if arms.control_failures + arms.candidate_failures != failures:
            return Arms(1.0, 0.0, 0, failures)
        # The control's failures speak for the candidate, so those of its lost jobs, which ran nothing, must not.
        most = ceil(arms.control_exposure) if self.in_runs or not arms.control_exposure else arms.control_failures
        return arms._replace(control_failures=min(arms.control_failures, most))

    def _log_ratio(self, arms: Arms, better: float, worse: float) -> float:
        """For the candidate failing `worse` times as often as the control, against `better` times."""
        control, candidate = (arms[0], arms[1]) if arms[0] or arms[1] else (1.0, 0.0)
        per_failure = log((control + worse * candidate) / (control + better * candidate))
        failures = arms.control_failures + arms.candidate_failures
        return (arms.candidate_failures * log(worse / better) - failures * per_failure) / self.burst

    def _mostly(self, usual: float, rare: float) -> float:
        """The log evidence that one outcome of the candidate's runs is commoner than the other."""
        usual, rare = max(usual, 0.0) / self.burst, max(rare, 0.0) / self.burst
        bets = [log(weight) + usual * log(2 - 2 * share) + rare * log(2 * share) for weight, share in _RARER_OUTCOME]
        return reduce(log_sum, bets, -inf if rare else (usual - 1) * log(2))

    def _shown_to_pass(self) -> bool:
        failed = self.weighed.candidate_failures + self.unconfirmed
        return (
            not self.in_runs or self._mostly(self.weighed.candidate_exposure - failed, failed) >= self.accept_threshold
        )

    def _or_mostly_failing(self, value: float) -> float:
        if not self.in_runs:
            return value
        failed = self.weighed.candidate_failures
        failing = self._mostly(failed, self.weighed.candidate_exposure - failed)
        return max(value, failing) if failing >= self.reject_threshold else value

    def accept_value(self, t: float) -> float:
        return 0.0 - self.log_ratio - self.unconfirmed * log(self.ratio) / self.burst

    def reject_value(self, t: float) -> float:
        return self._or_mostly_failing(self.log_ratio)

    def accepts(self, t: float) -> bool:
        return self.accept_value(t) >= self.accept_threshold and self._shown_to_pass()

    def crossing(self) -> float:
        return 0.0 if self.accepts(0.0) else inf

    def obstacle(self, t: float) -> str | None:
        if self.accept_value(t) >= self.accept_threshold and not self._shown_to_pass():
            return "fails_often"
        return "one_arm" if t <= 0 else "no_failures" if self.weighed == _NOTHING and not self.unconfirmed else None

    def begin_watch(self) -> None:
        self.at_accept, self.since_accept = self.weighed, 0.0
        self.worse_still, self.mostly_failing = RestartMixture(1.0), RestartMixture(1.0)

    def watch(self, failures: int) -> None:
        runs = self.tested.candidate_exposure - self.weighed.candidate_exposure
        arms, ratio = self._take_round(failures), self.ratio
        self.since_accept += self._log_ratio(arms, 1.0, ratio)
        self.worse_still.log_running += self._log_ratio(arms, ratio, ratio * max(ratio, 2.0))
        self.worse_still.count(0.0, failures)
        if self.in_runs:  # three runs in four fail, against two in four
            failed = arms.candidate_failures
            self.mostly_failing.log_running += (failed * log(1.5) + max(runs - failed, 0.0) * log(0.5)) / self.burst
            self.mostly_failing.count(0.0, failures)
        self._own = arms.candidate_failures

    def own_failures(self, failures: int) -> int:
        return self._own

    def regression_value(self) -> float:
        return self._or_mostly_failing(max(self.worse_still.value(0.0), self.mostly_failing.value(0.0)))

    def ruled_out(self, t: float) -> float | None:
        """Only after an accept: the candidate's failures at `ratio` times the rate that the control had by then."""
        if (then := self.at_accept) is None:
            return None
        rate = self.ratio * then.control_failures / then.control_exposure
        return (min(rate, _MOST_SHARE_HELD_TO) if self.in_runs else rate) * self.tested_share() * t

    def tested_share(self) -> float:
        own = self.tested.candidate_exposure
        return own / (self.tested.control_exposure + own) if own else 1.0

    def resume(self, crossing: float, t: float, skipped_failures: int, setback: float) -> None:
        self.log_ratio += max(self.since_accept, 0.0)
        self.at_accept = None


def _sum(first: Arms, second: Arms) -> Arms:
    return Arms(first[0] + second[0], first[1] + second[1], first[2] + second[2], first[3] + second[3])
