import pytest

from tests.support.commands import as_lines, invoke, json_lines
from tests.support.needs import PAPERS
from tests.support.service import Service

XIE = PAPERS / "xie.csv"
REPORT = (
    '<testsuite name="s"><testcase name="a" time="1"/><testcase name="b" time="2"><failure/></testcase></testsuite>'
)


@pytest.fixture
def report(tmp_path):
    (path := tmp_path / "api.xml").write_text(REPORT)
    return path


def test_a_published_table_ends_where_analyze_does(stopline, service, campaign):
    result = stopline("publish", XIE, "--campaign", campaign, "--objective", 0.05)
    (offline,) = json_lines(invoke("analyze", XIE, "--campaign", campaign, "--objective", 0.05, "--json"))
    assert service.status(campaign, "xie") == offline
    assert offline["decision"] == "accept"
    assert not result.stdout
    assert result.stderr == f"Sent 31 events for {campaign}/xie: 30 failures.\n{campaign}/xie: {offline['summary']}\n"


def test_a_dry_run_prints_what_would_be_sent_and_sends_nothing(stopline, service, campaign):
    result = stopline("publish", XIE, "--campaign", campaign, "--objective", 0.05, "--unit", "days", "--dry-run")
    first, *failures = json_lines(result)
    assert (first["type"], first["policy"]["objective"], first["policy"]["unit"]) == ("start", 0.05, "days")
    assert [(event["type"], event["unit"]) for event in failures] == [("failure", "days")] * 30
    assert service.status(campaign)["components"] == []
    stopline("publish", "-", input=result.stdout)
    assert service.status(campaign, "xie")["failures"] == 30


@pytest.mark.parametrize(
    ("exposure", "unit", "total"), [("runs", "runs", 1), ("cases", "cases", 2), ("time", "hours", 3 / 3600)]
)
def test_an_objective_takes_a_report_s_unit(stopline, service, campaign, report, exposure, unit, total):
    stopline("publish", report, "--campaign", campaign, "--objective", 0.1, "--exposure", exposure)
    status = service.status(campaign, "api")
    assert (status["unit"], status["failures"], status["refused"]) == (unit, 1, 0)
    assert status["exposure"] == pytest.approx(total)


def test_refused_events_are_reported_and_later_good_ones_are_not_blamed(stopline, service, campaign, report):
    result = stopline(
        "publish", report, "--campaign", campaign, "--objective", 0.1, "--unit", "hours", "--json", code=2
    )
    assert "refused 1 event" in result.stderr
    assert "'runs' cannot be converted" in result.stderr
    assert json_lines(result)[0]["refused"] == 1
    assert "refused 1" not in stopline("publish", report, "--campaign", campaign, "--exposure", "time").stderr
    assert service.status(campaign, "api")["failures"] == 1


def test_refusals_are_found_among_many_components(stopline, service, campaign):
    service.post(campaign.started("c3"), campaign.event("c3", type="close"))
    events = as_lines(*(campaign.progress(f"c{number}", 1) for number in range(12)))
    assert f"{campaign}/c3: the run is closed" in stopline("publish", "-", input=events, code=2).stderr


def test_a_report_sent_twice_counts_once_and_says_so(stopline, service, campaign, report):
    arguments = ("publish", report, "--campaign", campaign, "--objective", 0.1)
    assert "Nothing was new" not in stopline(*arguments).stderr
    assert "--run-id" in stopline(*arguments).stderr
    assert "Nothing was new" not in stopline(*arguments, "--run-id", 2).stderr
    assert service.status(campaign, "api")["exposure"] == 2


def test_an_ignored_policy_is_reported(stopline, campaign, report):
    arguments = ("publish", report, "--campaign", campaign, "--objective")
    assert "Warning" not in stopline(*arguments, 0.1).stderr
    said = stopline(*arguments, 0.2).stderr
    assert "another policy than the one offered. It is growth: Is the failure rate now below 0.1 per run?" in said
    assert (
        "another policy than the one offered. It is wald" in stopline(*arguments, 0.1, "--component", "pinned").stderr
    )


def test_a_file_s_own_origin_survives_the_offer_and_each_reset_gets_it(stopline, service, campaign):
    start, reached = campaign.event("a", type="start", at=1000), campaign.event("a", type="progress", at=1001)
    stopline("publish", "-", "--objective", 0.5, input=as_lines(start, reached))
    status = service.status(campaign, "a")
    assert (status["test"], status["exposure"], status["decision"]) == ("growth", 1, "continue")
    stopline("publish", "-", "--objective", 0.25, input=as_lines(campaign.event("a", type="reset")))
    assert service.status(campaign, "a")["policy"]["objective"] == 0.25


def test_a_bad_second_file_stops_the_first_from_being_sent(stopline, service, campaign, tmp_path):
    (bad := tmp_path / "bad.csv").write_text("time\n1\nsoon\n3\n")
    assert "bad.csv" in stopline("publish", XIE, bad, "--campaign", campaign, code=2).stderr
    assert service.status(campaign)["components"] == []


def test_an_event_mended_only_in_its_unit_is_not_taken_for_the_refused_one(stopline, service, campaign):
    service.post(campaign.started("a"))
    stopline("publish", "-", input=as_lines(campaign.progress("a", 1, unit="horus")), code=2)
    stopline("publish", "-", input=as_lines(campaign.progress("a", 1, unit="hours")))


def test_a_service_that_is_full_refuses_aloud(campaign, tmp_path):
    with Service(tmp_path, "--max-components", 1) as full:
        events = as_lines(campaign.started("a"), campaign.started("b"))
        assert "the limit" in invoke("publish", "-", "--url", full.url, input=events, code=2).stderr
