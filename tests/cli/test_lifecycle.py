from tests.support.commands import WALD, json_lines


def standing(service, campaign, *fields):
    return {s["component"]: tuple(s[field] for field in fields) for s in service.status(campaign)["components"]}


def test_start_gives_an_origin_and_a_policy_and_is_harmless_again(stopline, service, campaign):
    arguments = ("start", campaign, "a", "--at", 100, "--objective", 2, "--unit", "days", "--json")
    assert json_lines(stopline(*arguments))[0]["policy"]["objective"] == 2
    service.post(campaign.event("a", at=101))
    stopline(*arguments)
    assert standing(service, campaign, "run", "exposure", "failures", "unit") == {"a": (1, 1, 1, "days")}


def test_start_takes_the_names_that_a_policy_file_spells_out(stopline, service, campaign, tmp_path):
    matches = [f"{campaign}/a", "elsewhere/b", f"{campaign}/*"]
    (file := tmp_path / "p.toml").write_text("".join(f'[[policy]]\nmatch="{m}"\nobjective=1\n' for m in matches))
    stopline("start", campaign, "--policy", file)
    assert standing(service, campaign, "test") == {"a": ("growth",)}


def test_reset_withdraws_every_accept_of_a_campaign(stopline, service, campaign):
    service.post(*campaign.accepted("a"), *campaign.accepted("b"), campaign.event("b", type="close"))
    stopline("wait", campaign)
    assert "A verdict needs a policy" in stopline("reset", campaign).stderr
    assert standing(service, campaign, "run", "closed") == {"a": (2, False), "b": (2, False)}
    stopline("wait", campaign, "--timeout", 0, code=3)


def test_reset_can_keep_the_policy(stopline, service, campaign):
    service.post(*campaign.rejected("a"))
    (status,) = json_lines(stopline("reset", campaign, "a", "--keep-policy", "--json"))
    assert (status["run"], status["decision"]) == (2, "continue")
    assert status["policy"].items() >= WALD.items()


def test_close_takes_one_component_or_all(stopline, service, campaign):
    service.post(campaign.started("a"), campaign.started("b"))
    stopline("close", campaign, "a")
    assert standing(service, campaign, "closed") == {"a": (True,), "b": (False,)}
    stopline("close", campaign)
    assert "Already closed" in stopline("close", campaign).stderr
    assert standing(service, campaign, "closed", "decision") == {"a": (True, "continue"), "b": (True, "continue")}
    assert "the run is closed" in stopline("start", campaign, "a", code=2).stderr


def test_a_mistyped_name_changes_nothing(stopline, service, campaign):
    service.post(*campaign.accepted("checkout"))
    assert "'chekout'" in stopline("close", campaign, "checkout", "chekout", code=2).stderr
    for command in ("start", "reset", "close"):
        assert "knows no component" in stopline(command, campaign + "x", code=2).stderr
    assert standing(service, campaign, "closed", "decision") == {"checkout": (False, "accept")}
