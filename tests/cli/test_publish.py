import pytest

from tests.support.commands import as_lines, invoke, json_lines
from tests.support.jobs import junit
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
    how_read, sent, standing = result.stderr.splitlines()
    assert "read as 30 failures" in how_read
    assert (sent, standing) == (
        f"Sent 31 events for {campaign}/xie: 30 failures.",
        f"{campaign}/xie: {offline['summary']}",
    )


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


@pytest.fixture
def publish(stopline, campaign):
    def from_standard_input(report, *options, code=0):
        return stopline(
            "publish", "-", "--campaign", campaign, "--component", "a", *options, input=report, code=code
        ).stderr

    return from_standard_input


def test_a_source_s_report_is_its_last_and_points_to_exec(publish, service, campaign):
    assert "`stopline exec` joins first" in publish(junit(), "--source", "nightly", "--build", "b1")
    (source,) = service.get(f"/v1/record/{campaign}/a")["sources"]
    assert (source["source"], source["state"], source["build"], source["exposure"]) == ("nightly", "left", "b1", 1)


def test_a_shard_in_which_nothing_ran_brings_no_share_and_holds_nothing_up(publish, service, campaign):
    assert "Nothing was new" not in publish(junit(), "--shard", "1/3", "--run-id", 7)
    assert "Nothing was new" not in publish(junit(), "--shard", "2/3", "--run-id", 7)
    publish(junit(0, skipped=1), "--shard", "3/3", "--run-id", 7)
    status = service.status(campaign, "a")
    assert (status["exposure"], status["sources"]["open"]) == (pytest.approx(2 / 3), 0)


def test_too_few_tests_are_a_failure_even_if_there_are_none(publish, service, campaign):
    for tests in (0, 2, 3, 0):
        publish(junit(tests, skipped=1), "--min-tests", 3)
    status = service.status(campaign, "a")
    assert (status["failures"], status["exposure"]) == (2, 3)


def test_a_small_run_is_warned_of_once(publish):
    told = [publish(junit(tests), "--run-id", run) for run, tests in enumerate((50, 50, 2, 50))]
    assert ["ran 2 of the usual 50" in each for each in told] == [False, False, True, False]


def test_what_is_set_aside_is_told(publish, service, campaign):
    service.post(campaign.event("a", type="start", build="new"))
    told = publish(junit(), "--build", "old")
    assert "pinned to build new, so what was sent for old was set aside" in told and "Nothing was new" not in told
    assert "control arm was set aside" in publish(junit(), "--arm", "control")
    assert service.status(campaign, "a")["exposure"] == 0


def test_an_accept_that_the_gate_would_not_pass_is_never_bare(publish):
    band = {"test": "band", "model": "goel_okumoto", "params": {"a": 100, "b": 0.01}, "delta": 0.005}
    told = publish(as_lines({"type": "start", "policy": band}, {"type": "progress", "at": 50}))
    assert "/a: Held: the stated risks are not guaranteed. Accepted" in told


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (junit(), ["--shard", "1/2"], "needs a --run-id"),
        (junit(), ["--min-tests", "2", "--group-by", "test"], "--group-by"),
        ("time\n1\n2\n", ["--source", "rig"], "not for a table"),
        ("time\n1\n2\n", ["--min-tests", "2"], "is for test reports"),
    ],
)
def test_labels_that_cannot_apply_are_refused(publish, service, campaign, text, options, words):
    assert words in publish(text, *options, code=2)
    assert service.status(campaign)["components"] == []


def test_a_source_s_refused_events_are_sent_again_as_failures_alone(stopline, service, campaign):
    def of_rig(kind, **fields):
        return campaign.event("a", type=kind, source="rig", **fields)

    service.post(campaign.started("a"), campaign.event("a", type="close"))
    service.post(of_rig("join", at=0), of_rig("progress", at=90), of_rig("leave", at=99, failures=2), of_rig("lost"))
    service.post(campaign.event("a", type="dismiss", target={"source": "rig"}, note="an outage"))
    service.post(campaign.event("a", type="reset"), of_rig("join", at=500))
    for _ in range(2):
        assert "a join is never sent again" in stopline("dead-letters", campaign, "--resend").stderr
    service.post(of_rig("leave", at=501))
    status = service.status(campaign, "a")
    assert (status["failures"], status["exposure"], status["dismissed"], status["sources"]["open"]) == (3, 1, 0, 0)


def test_a_table_that_counts_again_says_so(stopline, service, campaign):
    def warns(component, *days, key="Key"):
        rows = "Key,Created\n" + "".join(f"A-{day},2025-03-{day:02}\n" for day in days)
        options = ("--campaign", campaign, "--component", component, "--key-column", key)
        return "count twice" in stopline("publish", "-", *options, input=rows).stderr

    # Without keys, as the first release sent it.
    assert not warns("old", 3, 5, key="none") and not warns("old", 3, 5, 8, key="none")
    assert warns("old", 5, 8) and service.status(campaign, "old")["failures"] == 5
    assert not any(warns("new", *days) for days in [(3, 5, 8), (5, 8, 9), (10, 12), (20, 25)])
