"""`watch`: counts, fits and charts, and no test."""

from stopline.rules.evidence import Evidence, Fits
from stopline.rules.rule import Rule


class Watch(Rule):
    name = "watch"
    decides = False
    guaranteed = False

    def evidence(self, fits: Fits) -> Evidence:
        return Evidence()

    def question(self) -> str:
        return "Nothing is being tested."

    def risks(self) -> list[str]:
        return ["Failures are counted and fitted, and the campaign leaves it out."]
