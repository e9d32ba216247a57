"""`strikes`: a toy test, which test_new_rule.py copies into the package. Each unit of exposure earns a point."""

from pydantic import Field

from stopline.rules.evidence import Evidence
from stopline.rules.rule import Rule


class Strikes(Rule):
    name = "strikes"

    points: float = Field(gt=0, description="The points that accept.")
    strikes: int = Field(3, gt=0, description="The failures that reject.")

    def evidence(self, fits):
        return StrikesEvidence(self)

    def question(self):
        return f"Does it earn {self.points:g} points before {self.strikes} strikes?"

    def risks(self):
        return ["It is only a toy."]

    def finding(self, accepted):
        return "it earned its points" if accepted else "it struck out"

    def scenarios(self):
        from stopline.rules.scenarios import Scenarios
        from stopline.stats.truths import steady

        good, bad = steady(0.001, "steady"), steady(5.0, "wild")
        return Scenarios([good, bad], [], good, bad, horizon=lambda truth: 2 * self.points)


class StrikesEvidence(Evidence):
    class State(Evidence.State):
        struck: int

    def __init__(self, rule):
        self.accept_threshold, self.reject_threshold = rule.points, float(rule.strikes)
        self.struck = 0

    def accept_value(self, t):
        return t - self.struck

    def reject_value(self, t):
        return float(self.struck)

    def count(self, t, failures):
        self.struck += failures

    def penalise(self, t, failures, confirmed):
        self.struck += failures
