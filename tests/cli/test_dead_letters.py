from tests.support.commands import WALD, flowing, json_lines


def counts(service, campaign):
    status = service.status(campaign, "a")
    return status["failures"], status["exposure"], status["run"]


def refuse_after_close(service, campaign, *events):
    service.post(campaign.started("a"), campaign.event("a", type="close"), *events)


def reopen(service, campaign):
    service.post(campaign.event("a", type="reset", policy=WALD))


def test_the_list_says_what_why_and_where_from_as_plain_text(stopline, service, campaign):
    body = f'{{"campaign": "{campaign}", "component": "a", "note": \x1b[2J'
    assert service.request("POST", "/v1/events", body).status == 400
    (letter,) = json_lines(stopline("dead-letters", campaign, "--json"))
    text = stopline("dead-letters", campaign, color=True, NO_COLOR="1").stdout
    assert text.startswith(f"{campaign}/a  {letter['origin']}")
    assert letter["cause"] in flowing(text)
    assert "\\x1b[2J" in text
    assert "\x1b" not in text
    assert stopline("dead-letters", campaign, "--originals").stdout == body + "\n"
    assert "No dead letters" in stopline("dead-letters", campaign, "b").stderr


def test_resending_twice_counts_once(stopline, service, campaign):
    refuse_after_close(
        service, campaign, campaign.progress("a", 1, 2), campaign.progress("a", 1, 2), campaign.progress("a", 1)
    )
    reopen(service, campaign)
    for _ in range(2):
        stopline("dead-letters", campaign, "--resend")
        assert counts(service, campaign) == (4, 3, 2)


def test_what_would_be_refused_again_is_left_so_that_it_weighs_once(stopline, service, campaign):
    service.post(campaign.started("a"), campaign.progress("a", 1, 2, unit="runs"))
    service.post(campaign.started("b"), campaign.event("b", type="close"), campaign.event("b"))
    service.request("POST", "/v1/events", campaign.event("a", failurs=1))
    before = service.status(campaign)
    told = stopline("dead-letters", campaign, "--resend", code=2).stderr
    assert all(why in told for why in ("unit is still not", "is closed", "not a valid event"))
    assert service.status(campaign) == before


def test_heartbeats_are_not_resent_without_the_failures_beside_them(stopline, service, campaign):
    refuse_after_close(service, campaign, campaign.progress("a", 1, 9, unit="runs"), campaign.progress("a", 50))
    reopen(service, campaign)
    for limit in ([], ["--limit", 1]):
        assert "held back" in stopline("dead-letters", campaign, "--resend", *limit, code=2).stderr
    assert counts(service, campaign) == (0, 0, 2)


def test_an_origin_chooses_one_letter(stopline, service, campaign):
    refuse_after_close(service, campaign, campaign.progress("a", 1, 1), campaign.progress("a", 2, 2))
    reopen(service, campaign)
    _, second = json_lines(stopline("dead-letters", campaign, "--json"))
    stopline("dead-letters", "--resend", "--origin", second["origin"])
    assert counts(service, campaign) == (2, 2, 2)
    assert "'nowhere:1'" in stopline("dead-letters", "--resend", "--origin", "nowhere:1", code=2).stderr
