"""The evidence for each side on its way to a threshold, and after an accept the watch for a regression."""

from stopline.contract.record import PathPoint, RunRecord
from stopline.contract.status import Side
from stopline.engine.run import Run
from stopline.web.page.markup import Element
from stopline.web.page.plot import Plot

# The path is kept in single precision.
_ROUNDING = 1e-6
_CAPTION = (
    "Failure-free testing raises the evidence for accepting, and failures lower it. A side wins at its threshold."
)


def evidence_chart(record: RunRecord) -> Element | None:
    status = record.status
    accept, reject = status.evidence.accept, status.evidence.reject
    if accept is None:
        return None
    plot, decided = Plot("evidence", "Evidence", "Logarithm of the evidence", status.unit), status.decided_at
    end = decided.exposure if decided and status.decision == "reject" else status.exposure
    if decided is None or not (status.decision == "accept" or status.reason == "regressed"):
        path = [*_before(record.path, end), record.path[-1].model_copy(update={"exposure": end})]
        _race(plot, path, end, accept.threshold, reject.threshold if reject else None)
        caption = _CAPTION
    else:
        assert reject is not None
        _accept_and_after(plot, record, accept, reject, end)
        caption = _CAPTION + " After the accept, only a regression is watched for."
    if decided is not None:
        winner = reject if reject and status.reason in ("reject_boundary", "regressed") else accept
        plot.decision(status.decision, decided.exposure, winner.value)
    return plot.card(caption)


def _before(path: list[PathPoint], exposure: float) -> list[PathPoint]:
    """With the first point at `exposure`, which is from just before the failure there."""
    earlier = [each for each in path if each.exposure < exposure * (1 - _ROUNDING)]
    return earlier + [each for each in path[len(earlier) :][:1] if each.exposure <= exposure * (1 + _ROUNDING)]


def _race(plot: Plot, path: list[PathPoint], end: float, to_accept: float, to_reject: float | None) -> None:
    plot.line("For accepting", [(each.exposure, each.accept) for each in path], "accept")
    plot.line("For rejecting", [(each.exposure, each.reject) for each in path], "reject", "dashdot")
    if to_reject == to_accept:
        plot.line("Threshold for either", [(0, to_accept), (end, to_accept)], "ink", "dash")
    else:
        plot.line("Accept threshold", [(0, to_accept), (end, to_accept)], "accept", "dash")
        plot.line("Reject threshold", [(0, to_reject), (end, to_reject)], "reject", "dot")


def _accept_and_after(plot: Plot, record: RunRecord, accept: Side, regression: Side, end: float) -> None:
    status = record.status
    assert status.decided_at is not None
    # From the accept on, its evidence stands still.
    moving = list(record.path)
    while len(moving) > 1 and abs((moving[-1].accept or 0) - accept.value) <= _ROUNDING * accept.value:
        moving.pop()
    after = [(each.exposure, each.reject) for each in _before(record.path[len(moving) :], end)]
    after.append((end, regression.value))
    # A regressed run no longer says where it was accepted, so the path has a gap there.
    if status.decision == "accept":
        mirrored = None if status.test == "growth" else -accept.value
        crossing = {"exposure": status.decided_at.exposure, "accept": accept.value, "reject": mirrored}
        moving.append(moving[-1].model_copy(update=crossing))
        after.insert(0, (status.decided_at.exposure, 0.0))
    _race(plot, moving, after[0][0], accept.threshold, Run(status.parsed_policy()).trial.reject_threshold())
    plot.line("For a regression", after, "warn")
    plot.line("Its threshold", [(after[0][0], regression.threshold), (end, regression.threshold)], "warn", "dot")
