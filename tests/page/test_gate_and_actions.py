"""What a release manager reads and does, in a real browser against the real service."""

import re

import pytest
from playwright.sync_api import expect

from tests.page.every_state import LINK, STATES, WALD, LaterService, events_of, outage, rigs, start
from tests.support.behaviour import Campaign, beat
from tests.support.service import Service

TOKENS = {"full": "the-full-token-0123456", "publish": "the-publish-token-0123", "read": "the-read-token-0123456"}
FIXED = "A failure that was fixed is not dismissed"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    lesser = ["--publish-token", TOKENS["publish"], "--read-token", TOKENS["read"]]
    with Service(tmp_path_factory.mktemp("guarded"), *lesser, token=TOKENS["full"]) as running:
        yield running


def confirm(page, note, by="qa-lead"):
    page.get_by_label("Why, for the record").fill(note)
    page.get_by_label("Your name").fill(by)
    page.locator("#action-send").click()


def test_the_full_token_dismisses_an_outage_and_restores_it(tab, guarded):
    campaign, note = Campaign(guarded, "outage"), "<b id=injected>Power cut"
    campaign.send(start(WALD), *outage(), beat(at=10))
    page = tab.open(guarded, campaign="outage", component="x")
    tab.sign_in(TOKENS["full"])
    signatures, verdict = page.locator("[data-key=signatures-list]"), page.locator(".heading .badge")
    expect(signatures).to_contain_text(FIXED)
    signatures.get_by_label("Dismiss network down").click()
    expect(page.get_by_role("dialog")).to_contain_text(FIXED)
    expect(page.locator("#action-preview")).to_contain_text("It would then be accepted, with 0 failures")
    confirm(page, "  ")
    expect(page.locator("#action-problem")).to_contain_text("Give a reason")
    assert campaign.status()["decision"] == "reject"

    confirm(page, note)
    expect(verdict).to_have_text("Accepted", use_inner_text=True)
    for fact in (note, "Dismissed by qa-lead", "Without them it would be rejected"):
        expect(page.locator("[data-key=dismissals-list]")).to_contain_text(fact)
    expect(page.locator("#injected")).to_have_count(0)

    page.get_by_label("Restore network down").click()
    confirm(page, "It was our driver")
    expect(verdict).to_have_text("Rejected", use_inner_text=True)
    page.locator("[data-key=failures-list] button").first.click()
    confirm(page, "Only this one")
    expect(page.locator(".heading .chip")).to_have_text("1 dismissed")
    made = [(each["type"], each["failures"], each["by"]) for each in campaign.status()["dismissals"]]
    assert made == [("dismiss", 6, "qa-lead"), ("restore", 6, "qa-lead"), ("dismiss", 1, "qa-lead")]
    tab.forgive_failed_requests()


def test_a_preview_does_not_call_a_held_run_accepted(tab, guarded):
    Campaign(guarded, "held").send(*STATES["held"], beat(elapsed=1, failures=1, signature="network down"))
    page = tab.open(guarded, campaign="held", component="x")
    tab.sign_in(TOKENS["full"])
    page.get_by_label("Dismiss network down").first.click()
    expect(page.locator("#action-preview")).to_contain_text("It would then be held, with 3 failures")
    expect(page.locator("main")).not_to_contain_text("use the full token")
    tab.forgive_failed_requests()


def test_a_dismissal_is_not_sent_to_a_run_that_began_meanwhile(tab, campaign):
    campaign.send(*outage())
    page = tab.open(campaign.service, campaign=campaign.name, component="x")
    page.get_by_label("Dismiss network down").first.click()
    expect(page.locator("#action-preview")).to_contain_text("It would then be")
    campaign.send({"type": "reset", "at": 0}, *outage())
    expect(page.locator(".heading .aside")).to_contain_text("Run 2")
    confirm(page, "Meant for run 1")
    expect(page.locator("#action-problem")).to_contain_text("The run has changed")
    assert campaign.status()["dismissed"] == 0


def test_a_failed_preview_can_be_tried_again_and_nothing_is_sent_unseen(tab, campaign):
    campaign.send(*outage())
    page = tab.open(campaign.service, campaign=campaign.name, component="x")
    page.route("**/v1/what-if", lambda route: route.abort(), times=1)
    page.get_by_label("Dismiss network down").first.click()
    expect(page.locator("#action-problem")).to_contain_text("not answering")
    confirm(page, "Power cut")
    expect(page.locator("#action-preview")).to_contain_text("It would then be undecided")
    assert campaign.status()["dismissed"] == 0
    confirm(page, "Power cut")
    expect(page.locator(".heading .chip")).to_have_text("6 dismissed")
    tab.forgive_failed_requests()


@pytest.mark.parametrize("role", ["publish", "read"])
def test_other_tokens_see_everything_and_are_offered_nothing(tab, guarded, role):
    Campaign(guarded, role).send(start(WALD), *rigs(3), {"source": "rig-1", "signature": "crash"})
    page = tab.open(guarded, campaign=role, component="x")
    tab.sign_in(TOKENS[role])
    expect(page.locator("[data-key=signatures-list]")).to_contain_text("crash")
    expect(page.locator("[data-key=sources-list]")).to_contain_text("Awaited")
    expect(page.locator("main button")).to_have_count(0)
    expect(page.locator("main")).to_contain_text("use the full token")
    tab.forgive_failed_requests()


def test_silence_goes_by_each_ones_rhythm_and_a_silent_source_can_be_given_up(tab, tmp_path):
    with LaterService(tmp_path) as service:
        hourly, lab = Campaign(service, "hourly"), Campaign(service, "lab")
        hourly.send(start(WALD), beat(at=0.1))
        for hour in (2, 3):
            service.put_clock_forward(3600)
            hourly.send(beat(at=hour / 10))
        lab.send(start(WALD), *rigs(2), beat(source="rig-0", at=20), beat(source="rig-1", at=20))
        assert lab.send(beat(source="rig-0", at=21))["decision"] == "accept"
        service.put_clock_forward(3000)

        page = tab.open(service, campaign="hourly")
        expect(page.locator(".gate")).to_contain_text("Keep testing x.")
        expect(page.locator(".tile strong")).to_have_text(["0", "1", "0"])

        tab.open(service, campaign="lab")
        expect(page.locator(".answer")).to_contain_text("HOLDHeld, since a source has fallen silent")
        page.locator("a.who").click()
        for name, choice in (("rig-0", "It ended well"), ("rig-1", "It crashed")):
            page.get_by_label(f"Give up {name}").click()
            page.get_by_label(choice).check()
            confirm(page, "Unplugged")
            expect(page.get_by_label(f"Give up {name}")).to_have_count(0)
        status = lab.status()
        assert (status["sources"]["open"], status["sources"]["lost"], status["failures"]) == (0, 1, 1)

        service.put_clock_forward(4 * 3600)
        tab.open(service, campaign="hourly")
        expect(tab.row("x")).to_contain_text("Silent for")
        expect(page.locator(".gate")).to_contain_text("Check that its tests still run")
        page.close()
    tab.forgive_failed_requests()


def test_the_gate_and_its_badge_answer_for_the_chosen_build(tab, campaign):
    for name, build in (("app", "2.4"), ("firmware", "2.3")):
        campaign.send(start(WALD, component=name, build=build), beat(component=name, at=10))
    page = tab.open(campaign.service, campaign=campaign.name)
    expect(page.locator(".word")).to_have_text("PASS", use_inner_text=True)
    page.locator(".builds").get_by_role("link", name="2.4").click()
    expect(page.locator(".word")).to_have_text("HOLD", use_inner_text=True)
    expect(page.locator(".gate .command")).to_have_text(
        f"stopline reset {campaign.name} firmware --keep-policy --build=2.4", use_inner_text=True
    )
    expect(page.locator(".tile strong")).to_have_text(["1", "0", "1"])
    tab.row("firmware").click()
    expect(page.locator(".heading .badge")).to_have_text("Held", use_inner_text=True)
    expect(page.locator(".finding")).to_contain_text("This run does not pass the gate for build 2.4.")
    page.locator(".trail a").last.click()
    expect(page.locator(".word")).to_have_text("HOLD", use_inner_text=True)
    page.get_by_text("Badge:").click()
    address = re.search(r"\((.*?)\)", page.locator("pre.copy").inner_text())[1]
    assert page.get_by_role("link", name="The gate's badge").evaluate("link => link.href") == address
    assert b"2.4: HOLD" in campaign.service.request("GET", address.removeprefix(campaign.service.url)).body


def test_the_overview_sorts_by_a_column_and_keeps_the_order_in_its_address(tab, service):
    campaign = Campaign(service, "sorted")
    for name, objective, failures in (("a", 0.1, 1), ("b", 0.01, 0), ("c", 1, 2)):
        campaign.send(start({"objective": objective}, component=name), beat(component=name, at=1, failures=failures))
    page = tab.open(campaign.service, campaign=campaign.name)
    names = page.locator(".name bdi")
    for column, order in (("target", "bac"), ("target", "cab"), ("component", "abc"), ("failures", "cab")):
        page.get_by_label(f"Sort by {column}").click()
        expect(names).to_have_text(list(order))
    page.reload()
    expect(names).to_have_text(list("cab"))
    expect(tab.row("b").locator(".target")).to_contain_text("MTBF over 100 hours")


def test_only_web_addresses_are_links_and_a_builds_name_stays_text(tab, campaign):
    links = {"web": LINK, "script": "javascript:alert(1)", "disguised": "https://ci.example.com@evil.example/"}
    campaign.send(
        *(
            {"at": at, "signature": name, "build": f"<a href=x>{at}", "detail": {"link": link}}
            for at, (name, link) in enumerate(links.items(), 1)
        )
    )
    page = tab.open(campaign.service, campaign=campaign.name, component="x")
    listed = page.locator("[data-key=signatures-list]")
    expect(listed).to_contain_text(links["script"])
    assert [link.get_attribute("href") for link in listed.locator("a").all()] == [LINK]
    expect(page.locator(".annotation-text").first).to_have_text("<a href=x>3")
    expect(page.locator(".plot a")).to_have_count(0)


def test_the_overview_and_each_kind_of_list_fit_a_phone(tab, service):
    service.post(*(event for name in STATES for event in events_of(name)))
    tab.page.set_viewport_size({"width": 340, "height": 700})
    page = tab.open(service, campaign="states")
    expect(page.locator(".row")).to_have_count(len(STATES))
    assert (
        len({(box["y"], box["height"]) for box in (tile.bounding_box() for tile in page.locator(".tile").all())}) == 1
    )
    assert page.locator("#filter").bounding_box()["width"] > 300
    for name in ("", "rejected", "second-try", "lab", "awaiting", "compared"):
        tab.open(service, campaign="states", component=name)
        expect(page.locator("main h2")).to_have_text(name or "states")
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, name
