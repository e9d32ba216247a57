"""The way a run's evidence has gone, thinned to a bounded size, for charts."""

from array import array
from math import isfinite, nan

from stopline.contract.record import PathPoint
from stopline.engine.decider import Decider

_WIDTH = 6
_STEP = 2 * _WIDTH  # a step is the point just before some failures and the point just after
_MAX_STEPS = 56

Sample = list[float]


def sample(decider: Decider, t: float, failures: int) -> Sample:
    (accept, reject), (accept_line, reject_line) = decider.values(t), decider.lines(t)
    return [
        t,
        float(failures),
        nan if accept is None else accept,
        nan if reject is None else reject,
        nan if accept_line is None else accept_line,
        nan if reject_line is None else reject_line,
    ]


def path_point(values: "Sample | array[float]") -> PathPoint:
    accept, reject, accept_line, reject_line = [value if isfinite(value) else None for value in values[2:]]
    return PathPoint(
        exposure=values[0],
        failures=round(values[1]),
        accept=accept,
        reject=reject,
        accept_line=accept_line,
        reject_line=reject_line,
    )


class Path:
    __slots__ = ("steps", "stride", "wait")

    def __init__(self) -> None:
        self.steps = array("f")  # single precision is enough to draw
        self.stride = 1
        self.wait = 1  # events with failures until the next step is kept

    def add(self, before: Sample, after: Sample) -> None:
        steps = self.steps
        if len(steps) >= _MAX_STEPS * _STEP:
            self.steps = array("f")
            for first in range(0, len(steps), 2 * _STEP):
                self.steps += steps[first : first + _STEP]
            self.stride = min(2 * self.stride, 2**40)
        self.steps.fromlist(before + after)
        self.wait = self.stride

    def end(self) -> None:
        """The evidence is final, and more steps would only thin out those that led to it."""
        self.wait = 2**62

    def points(self) -> list[PathPoint]:
        return [path_point(self.steps[first : first + _WIDTH]) for first in range(0, len(self.steps), _WIDTH)]
