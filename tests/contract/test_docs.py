"""The reference pages name everything that the contract has."""

import pytest

from stopline.contract.codes import REASONS, SIGNALS
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.contract.status import Verdict
from tests.support.needs import ROOT


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("events.md", [*Event.model_fields, *Verdict.model_fields, *REASONS, *SIGNALS]),
        ("policies.md", Policy.model_fields),
    ],
)
def test_every_name_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if f"`{name}`" not in text] == []
