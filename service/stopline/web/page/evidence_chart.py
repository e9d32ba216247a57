"""The evidence for each side on its way to a threshold, and after an accept the watch for a regression."""

from stopline.contract.record import PathPoint, RunRecord
from stopline.contract.status import Side
from stopline.web.page.markup import Element
from stopline.web.page.plot import Plot

# The path is kept in single precision.
_ROUNDING = 1e-6
_ONE_RATIO = ("wald", "baseline", "band", "compare")  # the evidence for one side is that against the other
_ONE_STREAM = "Failure-free testing raises the evidence for accepting, and failures lower it."
_TWO_ARMS = "Failures of the control raise the evidence for accepting, and those of the candidate lower it."


def evidence_chart(record: RunRecord) -> Element | None:
    status = record.status
    accept, reject = status.evidence.accept, status.evidence.reject
    if accept is None:
        return None
    plot, decided = Plot("evidence", "Evidence", "Weight of evidence", record), status.decided_at
    end = decided.exposure if decided and status.decision == "reject" else status.exposure
    caption = _ONE_STREAM if status.arms is None else _TWO_ARMS
    if status.forecast and status.forecast.burst > 1:
        caption += " Failures come in bursts, so the evidence is scaled down."
        if not isinstance(status.policy.get("burst"), int | float):
            caption += " It can jump either way, even up at a failure, when the bursts are measured again."
    caption += " A side wins at its threshold. The height is not a probability."
    if record.accepted_at is None or reject is None:
        path = [*_before(record.path, end), record.path[-1].model_copy(update={"exposure": end})]
        _race(plot, path, end, accept.threshold, reject.threshold if reject else None)
    else:
        _accept_and_after(plot, record, record.accepted_at.exposure, accept, reject, end)
        caption += " After the accept, only a regression is watched for."
    if status.decision == "reject":
        plot.decision("reject", end, (reject if reject and status.reason != "budget_exhausted" else accept).value)
    elif decided is not None and record.accepted_at is None:
        plot.decision("accept", decided.exposure, accept.value)
    return plot.card(caption)


def _before(path: list[PathPoint], exposure: float) -> list[PathPoint]:
    """With the first point at `exposure`, which is from just before the failure there."""
    earlier = [each for each in path if each.exposure < exposure * (1 - _ROUNDING)]
    return earlier + [each for each in path[len(earlier) :][:1] if each.exposure <= exposure * (1 + _ROUNDING)]


def _race(plot: Plot, path: list[PathPoint], end: float, to_accept: float, to_reject: float | None) -> None:
    plot.line("For accepting", [(each.exposure, each.accept) for each in path], "accept")
    if len(against := [(each.exposure, each.reject) for each in path if each.reject is not None]) > 1:
        plot.line("For rejecting", against, "reject", "dashdot")
    if to_reject == to_accept:
        plot.line("Threshold for either", [(0, to_accept), (end, to_accept)], "ink", "dash")
    else:
        plot.line("Accept threshold", [(0, to_accept), (end, to_accept)], "accept", "dash")
        plot.line("Reject threshold", [(0, to_reject), (end, to_reject)], "reject", "dot")


def _accept_and_after(plot: Plot, record: RunRecord, at: float, accept: Side, regression: Side, end: float) -> None:
    status, rule = record.status, record.status.parsed_policy().rule()
    # The path's own point here is already of the watch for a regression.
    mirrored = 0.0 if rule.allows_no_failure() else -accept.value if status.test in _ONE_RATIO else None
    crossing = record.path[0].model_copy(update={"exposure": at, "accept": accept.value, "reject": mirrored})
    before = [each for each in record.path if each.exposure < at * (1 - _ROUNDING)]
    after = [(each.exposure, each.reject) for each in _before(record.path, end) if each.exposure > at * (1 + _ROUNDING)]
    _race(plot, [*before, crossing], at, accept.threshold, rule.untried_evidence().reject_threshold)
    plot.line("For a regression", [(at, 0.0), *after, (end, regression.value)], "warn")
    plot.line("Its threshold", [(at, regression.threshold), (end, regression.threshold)], "warn", "dot")
    plot.decision("accept", at, accept.value)
