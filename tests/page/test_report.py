"""`stopline report`, as a user runs it and as a browser shows and prints it."""

import hashlib
import json
import re

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

from stopline.cli import main
from tests.page.every_state import STATES, WALD, dismiss, events_of, start
from tests.support.behaviour import POLICY, beat
from tests.support.needs import PAPERS
from tests.support.service import Service

HTML = '</script><!--<img id="injected" src=x onerror=alert(1)>'


def report(*arguments, stdin=None):
    return CliRunner().invoke(main, ["report", *map(str, arguments)], input=stdin)


def words(*arguments, stdin=None):
    """What the report says without its scripts."""
    result = report(*arguments, "-o", "-", stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return " ".join(re.sub("<[^>]*>", " ", re.search("<main>.*</main>", result.stdout, re.S)[0]).split())


def test_a_report_stands_alone_and_prints(tab, tmp_path):
    data, output = tmp_path / "<b id=injected>.csv", tmp_path / "report.html"
    data.write_bytes((PAPERS / "xie.csv").read_bytes())
    result = report(data, "--objective", 0.05, "--end", 1200, "--component", HTML, "-o", output)
    assert result.exit_code == 0, result.stderr
    page = tab.open_file(output)
    tab.drawn(4)
    expect(page.locator("article h2")).to_have_text(HTML)
    expect(page.locator("#injected")).to_have_count(0)
    expect(page.locator(".summary")).to_contain_text("the rate is now below 0.05 per hour")
    for fact in (data.name, hashlib.sha256(data.read_bytes()).hexdigest(), "--end 1200", "Failures are independent"):
        expect(page.locator(".basis")).to_contain_text(fact)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 3


def test_a_closed_run_in_a_file_keeps_its_charts():
    events = [{"component": "x", "at": at} for at in (1, 2, 4, 8, 16)] + [{"component": "x", "type": "close"}]
    lines = "\n".join(map(json.dumps, events))
    said = words("-", "--objective", 0.1, stdin=lines)
    assert "Closed without a decision" in said and "Fit and forecast" in said
    assert hashlib.sha256(lines.encode()).hexdigest() in said


def test_a_report_of_one_component_still_gives_its_campaigns_verdict(campaign):
    campaign.send(beat(component="good", at=10), *({"component": "bad", "at": at / 10} for at in range(1, 6)))
    campaign.offer({"component": "bad", "failurs": 2})
    said = words("--url", campaign.service.url, "--campaign", campaign.name, "--component", "good")
    assert "Rejected: bad." in said and "Accepted at 4.394 hours" in said and "follow for 1 of 2 components" in said
    assert "unknown field 'failurs'" in said and campaign.service.url in said


def test_failures_of_another_build_are_on_the_record(campaign):
    campaign.send(start(WALD, build="1"), beat(at=10, build="1"), {"at": 11, "build": "2"})
    said = words(campaign.name, "--url", campaign.service.url)
    assert "It set aside 1 event for another build" in said and "No failure was dismissed or left out" not in said


def test_charts_go_to_trouble_first(campaign):
    campaign.send(beat(component="good", at=10), *({"component": "worse", "at": at / 10} for at in range(1, 6)))
    said = words(campaign.name, "--url", campaign.service.url, "--max-charts", 1)
    assert "Rejected at" in said and "Accepted at" not in said and "accepted at 4.394 hours" in said


@pytest.mark.kafka
def test_a_report_through_the_broker(broker, tmp_path):
    with Service(tmp_path, "--topic-prefix", "page-report", policy=POLICY, broker=broker) as service:
        service.post(beat(campaign="c-1", component="x", at=10))
        said = words("--broker", broker.address, "--topic-prefix", "page-report")
    assert "Accepted at 4.394 hours" in said and "Failures so far" in said and broker.address in said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["no-such-campaign"], "has no campaign 'no-such-campaign'"),
        (["--component", "no-such-component"], "no component 'no-such-component'"),
        (["--objective", "1"], "--objective is for files"),
    ],
)
def test_a_report_of_nothing_is_refused(campaign, tmp_path, arguments, cause):
    campaign.send(beat(at=1))
    result = report("--url", campaign.service.url, "-o", tmp_path / "report.html", *arguments)
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "report.html").exists()


def test_the_input_is_never_overwritten(tmp_path):
    data = tmp_path / "failures.csv"
    data.write_text("time\n1\n")
    assert report(data, "-o", data).exit_code == 2
    assert data.read_text() == "time\n1\n"


@pytest.mark.parametrize("of_files", [True, False])
def test_the_record_is_whole_even_for_components_without_charts(campaign, of_files):
    many = [event for step in range(25) for event in ({"at": step / 10, "id": f"f{step}"}, dismiss(id=f"f{step}"))]
    names = ("second-try", "dated", "rejected")
    events = [event for name in names for event in events_of(name, campaign.name)]
    events += campaign.events(start(WALD), *many)
    if of_files:
        said = words("-", "--max-charts", 0, stdin="\n".join(map(json.dumps, events)))
    else:
        campaign.service.post(*events)
        said = words(campaign.name, "--url", campaign.service.url, "--max-charts", 0)
    for fact in (
        "Run 1 was Rejected Fixed the crash 6 failures in 0.6 hours build 1.0 reset by release-bot",
        "Policy: Is the failure rate as low as 0.5",
        "network down The lab lost power Dismissed by qa-lead",
        "Without them it would be rejected, with 6 failures in 10 hours.",
        "Exposure is calendar time",
        "if failures report last, a bad build can pass",
    ):
        assert fact in said
    assert said.count("Dismissed by qa-lead") == 26
    assert ("stopline reset" in said) is not of_files


def test_a_pass_that_rests_on_dismissals_says_so():
    said = words("-", stdin="\n".join(map(json.dumps, events_of("second-try"))))
    assert "PASS" in said and "Counting its 6 dismissed failures, states would be rejected." in said


def test_policies_name_no_model():
    said = words("-", stdin="\n".join(map(json.dumps, events_of("band") + events_of("baseline"))))
    before_signing = said.partition("Approved by")[0]
    assert "goel_okumoto" not in before_signing
    assert before_signing.count("a fixed stock of faults, found ever more slowly; a = 100, b = 0.01") == 2


@pytest.mark.parametrize("of_files", [True, False])
@pytest.mark.parametrize("closed", [True, False])
def test_a_source_called_finished_is_on_the_record(campaign, of_files, closed):
    settle = {"type": "leave", "source": "rig-0", "by": "qa-lead", "note": "Unplugged it"}
    events = campaign.events(*STATES["awaiting"], settle, *[{"type": "close"}] * closed)
    if of_files:
        said = words("-", "--max-charts", 0, stdin="\n".join(map(json.dumps, events)))
    else:
        campaign.service.post(*events)
        said = words(campaign.name, "--url", campaign.service.url, "--max-charts", 0)
    listed = "rig-0 Finished Unplugged it Settled by qa-lead"
    expected = "A closed run keeps no list of them" if closed and not of_files else listed
    assert re.search(f"The record .* {expected}.* Approved by", said), said
    assert "No rig or job was given up" not in said


def test_a_report_says_whose_sources_it_did_not_look_at(monkeypatch):
    lines = "\n".join(map(json.dumps, events_of("accepted") + events_of("growing")))
    assert "No rig or job was given up" in words("-", "--max-charts", 0, stdin=lines)
    monkeypatch.setattr("stopline.cli.commands.report._MORE_RECORDS", 1)
    said = words("-", "--max-charts", 0, stdin=lines)
    assert "not listed for 1 component" in said and "No rig or job was given up" not in said
