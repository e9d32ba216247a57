"""One run: its policy, where its events lie, and what they amount to."""

from stopline.contract.policies import Policy
from stopline.engine.assessment import Assessment
from stopline.engine.observation import Observation
from stopline.engine.positions import Positions, Reading


class Run:
    """Each step returns the triggers that it set off."""

    def __init__(self, policy: Policy | None, earlier: Reading | None = None) -> None:
        self.matched = policy is not None
        self.policy = policy = policy or Policy(test="watch")
        self.policy_fields = policy.model_dump()
        self.rule = policy.rule()
        self.policy_ignored = False
        self.positions = Positions(policy, earlier)
        self.assessment = Assessment(self.rule)

    def observe(self, seen: Observation) -> int:
        return self.assessment.report(seen.position, seen.failures, seen.exact)

    def weigh_refusal(self, claimed: int) -> int:
        return self.assessment.weigh_refusal(claimed)

    def finish(self) -> int:
        return self.assessment.finish()

    def last_reading(self) -> Reading | None:
        return self.positions.last_reading(self.assessment.exposure)

    def reason(self, closed: bool = False) -> str:
        decider = self.assessment.decider
        if not self.matched:
            return "no_policy"
        if closed and decider.decision == "continue" and self.rule.decides:
            return "closed"
        return decider.reason_at(self.assessment.exposure)

    def guaranteed(self) -> bool:
        """Whether the stated risks hold, as far as can be told."""
        now = self.assessment
        ignores_failures = now.untested > 0 and now.decider.decision == "accept"
        return self.rule.guaranteed and not (now.monitors.clusters.fired or self.positions.doubtful or ignores_failures)
