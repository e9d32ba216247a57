"""What a list of events comes to."""

from stopline.analysis import analyze


def summed(events):
    """The failures and exposure of one component."""
    exposure = max((event.at or 0 for event in events), default=0) + sum(event.elapsed or 0 for event in events)
    return sum(event.count for event in events), exposure


def counted_once(*editions):
    """The same, as the engine counts them when they are sent one after another."""
    analysis = analyze([event for edition in editions for event in edition])
    assert analysis.dead_letters == []
    (status,) = analysis.statuses
    return status.failures, status.exposure
