"""The gate's rule, over every mix of components."""

from hypothesis import given
from hypothesis import strategies as st

from stopline.analysis import analyze
from stopline.contract.gate import judge
from stopline.contract.status import CampaignStatus

TEMPLATE = analyze([{"component": "x"}]).statuses[0]
STANDINGS = [
    {"decision": "accept", "reason": "accept_boundary", "guaranteed": True},
    {"decision": "accept", "reason": "accept_boundary", "guaranteed": False},
    {"decision": "reject", "reason": "regressed"},
    *({"decision": "continue", "reason": reason} for reason in ("undecided", "watching", "no_policy")),
]
names = st.sampled_from("abc")


@given(st.dictionaries(names, st.sampled_from(STANDINGS)), st.sets(names), st.booleans())
def test_the_gate_is_never_looser_than_the_campaign_s_decision(standings, expect, allow):
    statuses = [TEMPLATE.model_copy(update={"component": name, **fields}) for name, fields in standings.items()]
    campaign = CampaignStatus.of("default", statuses)
    gate = judge(campaign, expect, allow)
    tested = {name for name, fields in standings.items() if fields["reason"] != "watching"}
    may_pass = campaign.decision == "accept" and expect <= tested and (campaign.guaranteed or allow)
    assert (gate.outcome == "pass", gate.outcome == "fail") == (may_pass, campaign.decision == "reject")
    assert all(name in gate.summary for name in gate.components)
