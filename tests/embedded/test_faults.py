"""The service as a process: killed, starved of disk, and started where it should not be."""

import os
import resource
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.embedded.soak import limit_files, soak
from tests.support.behaviour import POLICY, Campaign, counts
from tests.support.service import Service

on_linux = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit a running process")


@on_linux
def test_every_kind_of_fault_leaves_counts_and_verdicts_exact(tmp_path):
    figures = soak(tmp_path, seed=0, events=22_000, faults=11)
    assert figures["events"] == 22_000 and all(figures.values()), figures


@on_linux
def test_a_full_disk_answers_503_keeps_every_202_and_recovers(tmp_path):
    with Service(tmp_path, policy=POLICY) as service:
        campaign, taken = Campaign(service, "c-full"), 0
        limit_files(service, 200_000)
        while (answer := campaign.offer(*[{"elapsed": 1}] * 100)).status == 202 and taken < 10_000:
            taken += 100
        assert answer.status == 503 and "disk" in answer.json["error"] and answer.headers["Retry-After"]
        assert taken and counts(campaign.status()) == (taken, taken)
        limit_files(service, 4096)
        assert campaign.offer({"mistyped": 1}).status == 503
        assert "Free some disk space" in service.output

        limit_files(service, resource.RLIM_INFINITY)
        assert counts(campaign.send({"elapsed": 1})) == (taken + 1, taken + 1)
        limit_files(service, 4096)
        assert service.stop() == 0
        service.start()
        assert counts(campaign.status()) == (taken + 1, taken + 1)


def test_a_second_server_on_one_directory_says_so_and_harms_nothing(tmp_path):
    with Service(tmp_path / "first") as first:
        second = Service(tmp_path / "second")
        second.data_dir = first.data_dir
        assert second.launch().exit_code() == 1
        assert "in use by another Stopline" in second.output and "Traceback" not in second.output
        assert Campaign(first, "c").send({"at": 1})["failures"] == 1


def test_a_server_whose_directory_is_deleted_acknowledges_nothing_more(tmp_path):
    with Service(tmp_path) as service:
        shutil.rmtree(service.data_dir)
        assert Campaign(service, "c").offer({"at": 1}).status == 503
        assert service.exit_code() == 1 and "deleted" in service.output


def test_a_live_back_up_is_whole_and_sigterm_leaves_one_file_with_no_journal(tmp_path):
    copy = Service(tmp_path / "copy")
    copy.data_dir.mkdir()
    with Service(tmp_path / "live") as service, service.stream() as stream:
        Campaign(service, "c").send({"at": 1})
        with closing(sqlite3.connect(service.data_dir / "stopline.db")) as database:
            database.execute("VACUUM INTO ?", [str(copy.data_dir / "stopline.db")])
        assert service.stop() == 0
        with pytest.raises(EOFError):
            stream.take(2)
    assert sorted(os.listdir(service.data_dir)) == ["lock", "stopline.db"]
    with closing(sqlite3.connect(service.data_dir / "stopline.db")) as database:
        assert database.execute("SELECT count(*) FROM journal").fetchone() == (0,)
    with copy:
        assert counts(copy.status("c", "x")) == (1, 1)
