import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stopline.cli.text import plain, table, width, wrap
from stopline.presentation.numbers import number


@pytest.fixture(autouse=True, scope="module")
def eighty_columns():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COLUMNS", "80")
        yield


@given(st.text(st.characters() | st.sampled_from("\x1b\x07\r\x9b\u202e\ud800")))
def test_no_control_code_gets_through(text):
    assert not any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c == "\u202e" for c in plain(text))


@given(st.lists(st.text("ab支", min_size=1, max_size=30), min_size=1, max_size=30))
def test_wrapping_fits_and_keeps_every_word(words):
    lines = wrap(" ".join(words), "! ")
    assert max(map(width, lines)) <= 80
    assert " ".join(lines).split() == ["!", *words]


def test_a_table_aligns_wide_characters_and_never_cuts_a_name():
    rows = [("支付", "1"), ("cart", "200"), ("x" * 90, "3")]
    assert table(("NAME", "N"), rows, right=(1,))[1:] == ["支付    1", "cart  200", "x" * 90, "        3"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (-0.0, "0"),
        (4.394449, "4.394"),
        (999.99, "1,000"),
        (88682.4, "88,682"),
        (1e-6, "0.000001"),
        (None, "-"),
    ],
)
def test_numbers(value, text):
    assert number(value) == text
