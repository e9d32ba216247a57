import csv
import io

from tests.support.commands import flowing, json_lines


def fail(campaign, *signatures):
    return [
        campaign.event(
            "a", at=(place + 1) / 10, signature=each, build="b1", detail={"link": f"https://ci.test/{place}"}
        )
        for place, each in enumerate(signatures)
    ]


def test_signatures_are_ranked_with_a_what_if_that_changes_nothing(host, campaign):
    host.post(campaign.started("a"), *fail(campaign, "rare", *["often"] * 6, None), *campaign.accepted("clean"))
    before, text = host.status(campaign, "a"), host.run("failures", campaign).stdout
    assert "often 6 0.2 0.7 b1 https://ci.test/6 rare 1 0.1 0.1 b1 https://ci.test/0" in flowing(text)
    assert "1 failure with no signature" in text and "clean" not in text
    assert "This is no verdict. Without the top 1: would be undecided, with 2 failures" in flowing(text)
    assert "fixed is not dismissed" in text
    assert before["decision"] == "reject" and host.status(campaign, "a") == before


def test_single_failures_have_ids_that_dismiss_takes(stopline, service, campaign):
    service.post(campaign.started("a"), *fail(campaign, "x", "y", "x"))
    assert "stopline:2 0.2 1 b1 y" in flowing(stopline("failures", f"{campaign}/a", "--list").stdout)
    (row,) = json_lines(stopline("failures", campaign, "--signature", "x", "--latest", 1, "--json"))
    stopline("dismiss", campaign, "a", "--id", row["id"], "--note", "n")
    rows = json_lines(stopline("failures", campaign, "--list", "--json"))
    assert [each["left_out"] for each in rows] == [None, None, "dismissed"]
    stopline("close", campaign)
    assert "no longer kept" in stopline("failures", campaign).stderr


def test_a_user_s_text_stays_text(stopline, service, campaign):
    texts = ["=1+1", " @SUM(A1)", "-2", 'a,"b"\r\n=c', "\x1b[31m" + "long " * 40, "支付"]
    service.post(campaign.started("a"), *fail(campaign, *texts))
    rows = list(csv.DictReader(io.StringIO(stopline("failures", campaign, "--list", "--csv").stdout)))
    assert [row["signatures"] for row in rows[:4]] == ["'=1+1", "' @SUM(A1)", "'-2", r'a,"b"\r\n=c']
    assert {row["signature"] for row in json_lines(stopline("failures", campaign, "--json"))} == set(texts)
    assert "'=1+1" in stopline("failures", campaign, "--csv").stdout
    assert "\x1b" not in stopline("failures", campaign).stdout
