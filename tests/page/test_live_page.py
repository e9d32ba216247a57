"""The live page in a real browser, against the real service."""

import subprocess
from contextlib import closing

import pytest
from kafka import KafkaProducer
from playwright.sync_api import expect

from tests.support.behaviour import POLICY, Campaign, beat
from tests.support.needs import need
from tests.support.service import PATIENCE, Service, clean_environment

HTML = '<img src=x onerror=alert(1)><b id="injected">&amp;"\'/..#?%{y}'
HTML_UNIT = "<a href=//x id=injected>u</a>"


def failures(component, positions):
    return [{"component": component, "at": at} for at in positions]


def see_verdicts_change(tab, campaign):
    campaign.send(beat(at=1))
    page = tab.open(campaign.service, campaign=campaign.name)
    expect(tab.row("x").locator(".badge")).to_have_text("Testing", use_inner_text=True)
    page.evaluate("window.sameLoad = true")
    campaign.send(beat(at=10))
    expect(tab.row("x").locator(".badge")).to_have_text("Accepted", use_inner_text=True)
    expect(page).to_have_title(f"Accepted: {campaign.name} · Stopline")
    assert not any("plotly" in url for url in tab.requests)
    tab.row("x").click()
    tab.open_statistics()
    tab.drawn(2)
    campaign.send(*failures("x", [10 + step / 100 for step in range(1, 30)]))
    expect(page.locator(".summary")).to_contain_text("it had been accepted")
    expect(page.locator(".heading .badge")).to_have_text("Rejected", use_inner_text=True)
    tab.drawn(4)
    assert page.evaluate("window.sameLoad")


def test_a_verdict_changes_without_a_reload(tab, campaign):
    see_verdicts_change(tab, campaign)


@pytest.mark.kafka
def test_a_verdict_changes_without_a_reload_on_kafka(tab, broker, tmp_path):
    prefix = "page-live"
    with Service(tmp_path, "--topic-prefix", prefix, policy=POLICY, broker=broker) as service:
        see_verdicts_change(tab, Campaign(service, "c-kafka"))
        with closing(KafkaProducer(bootstrap_servers=broker.address)) as producer:
            producer.send(f"{prefix}.failures", b"not an event").get(PATIENCE)
        page = tab.open(service)
        expect(page.locator("main .notice")).to_contain_text("1 refused event named no component")
        page.get_by_role("link", name="See why").click()
        expect(page.locator(".refused pre")).to_have_text("not an event")
        tab.page.close()


def test_a_verdict_comes_by_the_stream_and_a_count_by_polling(tab, campaign):
    campaign.send(beat(at=1))
    # The page's timers run as usual, but for the wait between polls, which this test ends.
    tab.page.add_init_script(
        """const usual = setTimeout;
        window.setTimeout = (call, delay) => (delay >= 3000 ? void (window.poll = call) : usual(call, delay));"""
    )
    with tab.page.expect_response("**/v1/verdicts"):
        page = tab.open(campaign.service, campaign=campaign.name)
    campaign.send(beat(at=10))
    expect(tab.row("x")).to_contain_text("Accepted")
    campaign.send({"at": 10.5})
    page.wait_for_function("() => (window.poll?.(), document.body.innerText.includes('1 failure'))", polling=200)


def test_html_in_names_and_units_stays_text(tab, service):
    campaign = Campaign(service, "<script>alert(1)<\\script>&x=#")
    start = {"component": HTML, "type": "start", "policy": {"objective": 0.1, "unit": HTML_UNIT}}
    campaign.send(start, *failures(HTML, [1, 2, 4, 8, 16, 32]))
    campaign.offer({"component": HTML, "<b id=injected>": 1})
    page = tab.open(service, filter="<script>")
    page.get_by_role("link", name=campaign.name, exact=True).click()
    expect(tab.row(HTML)).to_contain_text(f"32 {HTML_UNIT}")
    expect(page.locator("#injected, .campaign img, main script")).to_have_count(0)
    tab.row(HTML).click()
    tab.open_statistics()
    tab.drawn(4)
    expect(page.locator("main h2")).to_have_text(HTML)
    expect(page.locator(".axis.across").first).to_have_text(f"Testing, in {HTML_UNIT}")
    page.locator("[data-key=gaps] .point").first.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text("Within the limits")
    expect(page.locator("#injected, main img, .plot a")).to_have_count(0)
    page.get_by_role("link", name="See why").click()
    expect(page.locator(".refused")).to_contain_text("unknown field '<b id=injected>'")
    expect(page.locator("#injected, main img")).to_have_count(0)


def test_a_new_user_gives_the_token_pastes_the_first_event_and_is_told_of_an_outage(tab, tmp_path):
    need("curl")
    with Service(tmp_path, token="open-sesame-0123456789", keep_port=True) as service:
        assert service.request("GET", "/page/view", headers={"Authorization": None}).status == 401
        page = tab.open(service)
        page.get_by_label("Token").fill("a-wrong-one")
        page.keyboard.press("Enter")
        expect(page.get_by_text("The service refused that token.")).to_be_visible()
        page.get_by_label("Token").fill(service.token)
        with page.expect_response(lambda answer: answer.url.endswith("/v1/verdicts") and answer.ok):
            page.keyboard.press("Enter")

        expect(page.locator("main h2")).to_have_text("No events yet")
        command = page.locator("pre").first.inner_text()
        assert service.token not in command
        environment = clean_environment(STOPLINE_TOKEN=service.token, no_proxy="*")
        subprocess.run(["sh", "-c", command], env=environment, check=True, capture_output=True)
        expect(tab.row("checkout")).to_contain_text("1 failure in 12 hours")
        service.post({"campaign": "r42", "component": "checkout", "type": "progress", "at": 500})
        badge = tab.row("checkout").locator(".badge")
        expect(badge).to_have_text("Accepted", use_inner_text=True)

        service.kill()
        expect(page.get_by_role("alert")).to_contain_text("verdicts may have changed")
        expect(badge).to_have_text("was Accepted", use_inner_text=True)
        expect(page).to_have_title("Not live · Stopline")

        service.start()
        service.post({"campaign": "r42", "component": "checkout", "type": "reset", "policy": {"objective": 0.1}})
        expect(badge).to_have_text("Testing", use_inner_text=True)
        expect(page.get_by_role("status")).to_have_text("Live")
        assert not any(service.token in url for url in tab.requests)
        page.close()
    tab.forgive_failed_requests()


def test_a_thousand_components_have_trouble_first_a_filter_and_links(tab, campaign):
    campaign.send(
        *(beat(component=f"part-{number:03}", at=10 if number % 4 else 1) for number in range(999)),
        *failures("zebra", [0.1, 0.2, 0.3, 0.4, 0.5]),
    )
    page = tab.open(campaign.service, campaign=campaign.name)
    names = page.locator(".name bdi")
    expect(page.locator(".tile strong")).to_have_text(["1", "250", "749"])
    expect(names).to_have_count(100)
    assert names.all_inner_texts()[:3] == ["zebra", "part-000", "part-004"]
    page.get_by_role("link", name="Show all 1,000").click()
    expect(names).to_have_count(1000)

    page.keyboard.press("/")
    page.keyboard.type("PART-99 accepted")
    expect(names).to_have_text([f"part-99{digit}" for digit in "0134578"])
    page.reload()
    expect(names).to_have_count(7)
    page.get_by_label("Filter components").focus()
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("main h2")).to_have_text("part-991")
    page.keyboard.press("Escape")
    page.locator("[data-group=trouble]").click()
    expect(names).to_have_text(["zebra"])


def test_a_narrow_dark_screen_needs_no_sideways_scrolling(tab, campaign):
    name = "unbroken" * 25
    campaign.send(*failures(name, [0.5, 2, 3.5, 5, 6.5, 8]))
    tab.page.set_viewport_size({"width": 340, "height": 700})
    tab.page.emulate_media(color_scheme="dark")
    page = tab.open(campaign.service, campaign=campaign.name)
    expect(tab.row(name)).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    tab.row(name).click()
    tab.open_statistics()
    tab.drawn(4)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    paper = page.locator(".main-svg").first
    expect(paper).to_have_css("background-color", "rgb(23, 29, 39)")
    page.get_by_label("Switch between light and dark").click()
    expect(paper).to_have_css("background-color", "rgb(255, 255, 255)")


def test_campaigns_past_the_first_twelve_are_listed_and_found_by_name(tab, service):
    service.post(*(beat(campaign=f"zz{number}", component="x", at=1) for number in range(1, 15)))
    page = tab.open(service)
    expect(page.locator(".campaign h2")).to_have_text([f"zz{number}" for number in range(14, 2, -1)])
    expect(page.locator(".others a").first).to_have_text("zz2")
    page.get_by_label("Filter components").fill("zz2")
    expect(page.locator(".campaign h2")).to_have_text(["zz2"])
    page.get_by_label("Filter components").fill("nothing like it")
    expect(page.locator(".nothing")).to_contain_text("No component matches")


def test_only_the_pages_own_files_are_served_under_a_strict_policy(service):
    policy = service.request("GET", "/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "script-src 'self';" in policy and "unsafe" not in policy
    assert service.request("GET", "/static/missing.js").status == 404
    assert service.request("GET", "/static/..%2Froutes.py").status == 404
