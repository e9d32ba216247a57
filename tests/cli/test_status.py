import pytest

from tests.support.commands import flowing, json_lines
from tests.support.needs import PAPERS


def test_the_table_puts_trouble_first(stopline, service, campaign):
    service.post(*campaign.accepted("a"), campaign.started("b"), campaign.progress("b", 2), *campaign.rejected("c"))
    service.post(campaign.started("d", {"test": "watch"}), campaign.event("e", at=3))
    assert stopline("status", campaign).stdout.splitlines()[:8] == [
        f"Campaign {campaign}: REJECT (1 rejected, 2 undecided, 1 accepted, 1 watched)",
        "",
        "COMPONENT  DECISION  TEST   FAILURES   EXPOSURE  PROGRESS",
        "c          REJECT    wald          9  0.1 hours  at 0.1 hours",
        "e          continue  watch         1    3 hours  no policy",
        "b          continue  wald          0    2 hours  at least 2.39 hours more",
        "a          ACCEPT    wald          0   10 hours  at 4.394 hours",
        "d          watch     watch         0    0 hours",
    ]
    assert f"Campaign {campaign}: REJECT" in stopline("status").stdout
    assert json_lines(stopline("status", campaign, "--json")) == service.status(campaign)["components"]


def test_a_chance_with_no_bound_is_left_out(stopline, service, campaign):
    for runs in (2, 100):
        service.post(
            campaign.started(f"c{runs}", {"objective": 0.01, "unit": "runs"}), campaign.progress(f"c{runs}", runs)
        )
        assert ("Reliability" in stopline("status", campaign, f"c{runs}").stdout) == (runs == 100)


def test_one_component_is_shown_in_full_within_80_columns(stopline, campaign):
    stopline("publish", PAPERS / "xie.csv", "--campaign", campaign, "--objective", 0.01)
    text = stopline("status", campaign, "xie").stdout
    assert max(map(len, text.splitlines())) <= 80
    for words in ("30 failures in 738.7 hours", "Fit goel_okumoto, a = 33.41", "If nothing fails", "MTBF 94.9 hours ("):
        assert words in flowing(text)
    assert stopline("status", f"{campaign}/xie").stdout == text


@pytest.mark.parametrize("name", ["[red]x[/]", "a/b?c#d", "..", "100%25 {x}", "支付", "-" * 200])
def test_any_name_can_be_asked_about_and_stays_text(stopline, service, campaign, name):
    service.post(campaign.started(name))
    assert stopline("status", "--", campaign, name).stdout.startswith(f"{campaign}/{name}: continue")
    assert f"\n{name}" in stopline("status", campaign).stdout


def test_colour_is_for_terminals_and_can_be_turned_off(stopline, service, campaign):
    service.post(*campaign.accepted("a"))
    assert "\x1b[32m" in stopline("status", campaign, color=True, NO_COLOR=None, TERM="xterm").stdout
    assert "\x1b" not in stopline("status", campaign, color=True, NO_COLOR="1").stdout
    assert "\x1b" not in stopline("status", campaign).stdout


def test_unknown_names_get_a_suggestion(stopline, service, campaign):
    service.post(campaign.started("checkout"))
    assert f"Did you mean '{campaign}'?" in stopline("status", campaign + "x", code=2).stderr
    assert "Did you mean 'checkout'?" in stopline("status", campaign, "chekout", code=2).stderr
