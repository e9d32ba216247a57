"""Which policy a new run takes."""

import json
import re
from collections.abc import Sequence
from fnmatch import translate

from stopline.contract.policies import Policy


class PolicyBook:
    """A policy file's entries, and the service's `--objective` as a fallback. A locked book ignores offers."""

    def __init__(self, policies: Sequence[Policy] = (), fallback: Policy | None = None, locked: bool = False) -> None:
        self.policies = tuple(policies)
        self.fallback = fallback
        self.locked = locked
        self._patterns = [re.compile(translate(policy.match or "*")) for policy in self.policies]

    def choose(self, key: str, offered: Policy | None) -> Policy | None:
        """The first match, else the policy that the event offers, else the fallback."""
        for pattern, policy in zip(self._patterns, self.policies, strict=True):
            # Test names such as `test_cart[empty]` read as globs, so the very same text matches too.
            if policy.match == key or pattern.match(key):
                return policy
        return self.fallback if self.locked else offered or self.fallback

    def to_json(self) -> bytes:
        fallback = self.fallback and self.fallback.model_dump()
        fields = {"policies": [each.model_dump() for each in self.policies], "fallback": fallback}
        return json.dumps(fields | ({"locked": True} if self.locked else {})).encode()

    @classmethod
    def from_json(cls, text: bytes | str) -> "PolicyBook":
        saved = json.loads(text)
        fallback = saved["fallback"] and Policy.model_validate(saved["fallback"])
        return cls([Policy.model_validate(each) for each in saved["policies"]], fallback, saved.get("locked", False))
