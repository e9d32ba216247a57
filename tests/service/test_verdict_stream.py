"""Verdicts as server-sent events."""

import csv

import pytest

from stopline.analysis import analyze
from stopline.contract.policies import Policy
from tests.support.behaviour import Campaign, beat
from tests.support.needs import PAPERS


def test_published_data_gives_the_verdicts_that_analyze_gives(campaign):
    with (PAPERS / "xie.csv").open() as table:
        events = [{"component": "growing", "at": float(row["time"])} for row in csv.DictReader(table)]
    expected = analyze(campaign.events(*events), Policy(match="c-*/growing*", objective=0.05)).verdicts
    with campaign.stream() as stream:
        for start in range(0, len(events), 7):
            campaign.send(*events[start : start + 7])
        assert stream.response.headers.get_content_type() == "text/event-stream"
        assert stream.take(len(expected)) == [verdict.model_dump(mode="json") for verdict in expected]
    metrics = campaign.service.request("GET", "/metrics").body.decode()
    assert f'stopline_failures_total{{campaign="{campaign.name}",component="growing"}} 30' in metrics


def test_a_new_reader_gets_only_new_verdicts_of_its_campaign(campaign):
    campaign.send({"type": "start"})
    with campaign.stream() as stream:
        Campaign(campaign.service, f"{campaign.name}-other").send(beat(at=10))
        campaign.send({"type": "close", "detail": {"by": "line\nbreak"}})
        verdict = stream.next()
    assert (verdict["campaign"], verdict["trigger"]) == (campaign.name, "close")
    assert verdict["detail"] == {"by": "line\nbreak"}


def test_a_reader_resumes_after_any_cursor(campaign):
    with campaign.stream() as stream:
        cursors, verdicts = [stream.cursor], []
        campaign.send(*({"type": "reset"} for _ in range(3)))
        for _ in range(3):
            verdicts.append(stream.next())
            cursors.append(stream.cursor)
    for read, cursor in enumerate(cursors[:3]):
        with campaign.stream(f"&after={cursor}") as stream:
            assert stream.take(3 - read) == verdicts[read:]
        with campaign.stream("&after=0", {"Last-Event-ID": cursor}) as stream:
            assert stream.take(3 - read) == verdicts[read:]
    with campaign.stream("&after=0") as stream:
        assert stream.take(3) == verdicts


@pytest.mark.parametrize("query", ["after=yesterday", "after=-1", "after=00000000-1", "campain=r42"])
def test_a_cursor_or_parameter_that_means_nothing_is_refused(service, query):
    assert service.request("GET", f"/v1/verdicts?{query}").status == 400


def test_a_quiet_stream_is_kept_alive(campaign):
    with campaign.stream() as stream:
        assert stream.block() == {"": "keep-alive"}
