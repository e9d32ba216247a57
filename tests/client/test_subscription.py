import json

from hypothesis import given
from hypothesis import strategies as st

import stopline
from stopline.client import Subscription

TEMPLATE = stopline.analyze([1.0]).verdicts[0].model_dump()


class Recorded:
    def __init__(self, places):
        self._left = [TEMPLATE | {"component": c, "run": run, "seq": seq, "new_field": 1} for c, run, seq in places]
        self.next = lambda _: json.dumps(self._left.pop(0)).encode() if self._left else None


def heard(places):
    subscription = Subscription(Recorded(places), None, None)
    return [(v.component, v.run, v.seq) for v in iter(lambda: subscription.next(timeout=0), None)]


def test_repeats_and_stale_verdicts_are_dropped():
    sent = [("a", 1, 1), ("a", 1, 2), ("a", 1, 2), ("b", 1, 1), ("a", 2, 1), ("a", 1, 3), ("a", 2, 2)]
    assert heard(sent) == [("a", 1, 1), ("a", 1, 2), ("b", 1, 1), ("a", 2, 1), ("a", 2, 2)]


@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(1, 3), st.integers(1, 4)), max_size=20))
def test_each_component_only_moves_forward_and_ends_on_its_highest(sent):
    for name in {place[0] for place in sent}:
        own = [place for place in heard(sent) if place[0] == name]
        assert own == sorted(set(own))
        assert own[-1] == max(place for place in sent if place[0] == name)


def test_someone_else_s_record_is_skipped_with_a_warning(caplog):
    subscription = Subscription(Recorded([("a", "no run", 1), ("a", 1, 1)]), None, None)
    assert subscription.next(timeout=0).run == 1
    assert "not a verdict" in caplog.text
