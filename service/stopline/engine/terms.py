"""What a policy comes to. Runs under equal policies share it."""

from copy import deepcopy
from typing import Any

from stopline.contract.policies import Policy
from stopline.engine.latest import keep_latest
from stopline.rules.rule import Rule

_KEPT = 256
_latest: dict[str, tuple[dict[str, Any], Rule]] = {}


def fields_and_rule(policy: Policy) -> tuple[dict[str, Any], Rule]:
    """Neither may be changed."""
    name = f"{type(policy)}{vars(policy)}"
    if (found := _latest.get(name)) is None:
        own = policy.model_copy(deep=True)  # the caller may go on to change its lists
        keep_latest(_latest, name, found := (own.model_dump(), own.rule()), _KEPT)
    fields, rule = found
    # A status hands its policy's lists on to the caller.
    return deepcopy(fields) if any(isinstance(each, list | dict) for each in fields.values()) else fields, rule
