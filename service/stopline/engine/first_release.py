"""A run that the first release began goes on under that release's test, which took failures to be independent."""

from stopline.contract.policies import Policy
from stopline.rules.rule import Rule


class FirstReleasePolicy(Policy):
    """It reads and dumps as any policy does, so a status never shows a `burst` that the user did not set."""

    def rule(self) -> Rule:
        rule = super().rule()
        return rule.model_copy(update={"burst": 1.0}) if "burst" in type(rule).model_fields else rule


def of_first_release(policy: Policy) -> Policy:
    """For a host to give the engine, when it chooses the policy of such a run. A saved state remembers it."""
    return FirstReleasePolicy.model_construct(policy.model_fields_set, **vars(policy))
