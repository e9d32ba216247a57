"""Without clean testing, nothing that the publish token may send turns a reject or a hold into a pass."""

from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.contract.dead_letters import Refusal
from stopline.contract.gate import judge
from stopline.contract.parsing import parse_event
from stopline.contract.status import CampaignStatus
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.web.roles import forbidden_to_publisher
from tests.support.commands import WALD, Campaign

C = Campaign("c")
TROUBLE = {
    "rejected": C.rejected("x"),
    "recent_failures": [*C.accepted("x"), C.progress("x", 0.01, 2)],
    "undecided": [C.started("x"), C.progress("x", 10, 6)],
}
BUILD = {"build": st.sampled_from(["b1", "b2"])}
LABELS = BUILD | {name: st.sampled_from(["p", "q"]) for name in ("id", "signature", "incident", "severity")}
SOURCE = {"source": st.sampled_from(["a", "b"])}
PART = {"part": st.sampled_from(["1/2", "2/2"])}


def typed(kind, required, optional):
    fields = st.fixed_dictionaries(required, optional=optional)
    return fields.map(lambda given: parse_event(C.event("x", type=kind, **given)))


SENT = st.one_of(
    typed("start", {}, BUILD | {"policy": st.sampled_from([WALD, {"objective": 1e9}]), "at": st.just(0)}),
    typed("failure", {}, LABELS | SOURCE),
    typed("progress", {"elapsed": st.just(0)}, LABELS | SOURCE | {"failures": st.integers(0, 2)}),
    typed("join", SOURCE, BUILD | PART),
    typed("leave", SOURCE, LABELS | PART),
    typed("lost", SOURCE, LABELS | PART),
    st.integers(0, 2).map(lambda claimed: Refusal("invalid", b"", "c/x", claimed)),
)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.sampled_from(sorted(TROUBLE)), st.lists(SENT, max_size=10))
def test_the_gate_stays_shut(trouble, sent):
    ledger = Ledger(PolicyBook())

    def gate():
        return judge(CampaignStatus.of("c", [ledger.status("c/x")]), allow_unguaranteed=True)

    for event in TROUBLE[trouble]:
        ledger.apply(parse_event(event))
    assert gate().reason == trouble
    for item in sent:
        assert isinstance(item, Refusal) or forbidden_to_publisher(item) is None
        ledger.take(item)
        assert gate().outcome in (("fail",) if trouble == "rejected" else ("fail", "wait"))
