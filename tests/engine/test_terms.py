"""Runs under equal policies share a rule, and nobody can change it for the others."""

from stopline.contract.policies import Policy
from stopline.engine.first_release import of_first_release
from stopline.engine.terms import fields_and_rule


def test_equal_policies_share_a_rule_and_others_do_not():
    rule = fields_and_rule(Policy(objective=1))[1]
    assert fields_and_rule(Policy(objective=1))[1] is rule
    assert fields_and_rule(Policy(objective=2))[1].objective == 2
    assert fields_and_rule(of_first_release(Policy(objective=1)))[1].burst == 1 != rule.burst


def test_a_list_that_a_caller_changes_is_its_own():
    given = Policy(objective=1, quarantine=["a"])
    fields_and_rule(given)[0]["quarantine"].append("*")
    given.quarantine.append("*")
    fields, rule = fields_and_rule(Policy(objective=1, quarantine=["a"]))
    assert fields["quarantine"] == rule.quarantine == ["a"]
