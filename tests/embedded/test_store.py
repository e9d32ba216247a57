"""A store that cannot be trusted is refused with the reason, and an old one always opens."""

import asyncio
import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from zlib import crc32

import pytest

from stopline.contract.policies import Policy
from stopline.hosts.embedded.database import FORMAT
from stopline.hosts.host import HostFailure
from tests.embedded.hosting import event, hosted, kept_verdicts


@pytest.fixture
def path(tmp_path):
    """A database with a checkpoint, and two batches in its journal."""

    async def fill():
        for crash in (False, True):
            async with hosted(tmp_path, crash=crash) as host:
                await host.publish([event(elapsed=1)])
                await host.publish([event(elapsed=1)])

    asyncio.run(fill())
    return tmp_path / "stopline.db"


def open_store(directory):
    async def read():
        async with hosted(directory) as host:
            return await host.status("default/x")

    return asyncio.run(read())


def edit(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.create_function("crc32", 1, crc32)
        database.executescript(statement)


def test_an_untouched_store_opens(path):
    assert open_store(path.parent).failures == 4


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA user_version = 3", "newer Stopline: its format is 3"),
        (
            "UPDATE components SET state = CAST(x'6363' || substr(state, 3) AS BLOB);"
            "UPDATE components SET checksum = crc32(state)",
            "newer Stopline",
        ),
        ("PRAGMA application_id = 0", "not Stopline's"),
        ("DELETE FROM header", "header is missing"),
        ("DROP TABLE journal", "damaged"),
        ("DELETE FROM components", "holds 0 of 1 components"),
        ("DELETE FROM journal WHERE number = 3", "batch 3 is missing"),
        ("UPDATE components SET state = substr(state, 1, 40)", "'default/x' fails its checksum"),
        ("UPDATE journal SET entries = CAST(replace(entries, '1.0', '9.0') AS BLOB)", "batch 3 fails its checksum"),
        ("UPDATE header SET settings = x'7b'", "damaged"),
    ],
)
def test_an_altered_store_is_refused_and_left_as_it_was(path, statement, cause):
    edit(path, statement)
    before = path.read_bytes()
    with pytest.raises(HostFailure, match=cause):
        open_store(path.parent)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "spoil",
    [
        lambda file: b"",
        lambda file: b"text" * 999,
        lambda file: file[:9000],
        lambda file: file[:-4096] + b"\xff" * 4096,
    ],
    ids=["emptied", "replaced", "cut short", "last page overwritten"],
)
def test_a_spoilt_file_is_never_taken_for_a_new_store(path, spoil):
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(HostFailure, match="damaged"):
        open_store(path.parent)


def test_a_log_without_its_database_is_refused(path):
    path.rename(path.with_name("stopline.db-wal"))
    with pytest.raises(HostFailure, match="missing"):
        open_store(path.parent)


def test_a_crash_while_making_the_store_leaves_no_obstacle(tmp_path):
    (tmp_path / "stopline.new").write_text("half")
    assert open_store(tmp_path) is None


def test_a_directory_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(HostFailure, match="file/data cannot be used"):
        open_store(tmp_path / "file" / "data")


def unpack_sample(version, directory):
    sample = Path(__file__).parent / "samples" / f"format-{version}.db.gz"
    (directory / "stopline.db").write_bytes(gzip.decompress(sample.read_bytes()))
    return directory / "stopline.db"


def test_runs_in_the_first_releases_journal_keep_its_tests_and_later_ones_do_not(tmp_path):
    def start(name):
        return event(component=name, type="start", policy={"objective": 1})

    async def life(crash, *events):
        async with hosted(tmp_path, crash=crash) as host:
            await host.publish(events)
            await host.campaigns()
            return {each.name: each.run.rule.burst for each in host.holdings()[0]}

    asyncio.run(life(True, start("old")))
    edit(tmp_path / "stopline.db", "PRAGMA user_version = 1")
    bursts = asyncio.run(life(True, start("new")))
    assert bursts == asyncio.run(life(False)) == {"old": 1, "new": Policy(objective=1).rule().burst}


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_of_each_format_opens_and_is_then_of_the_newest(tmp_path, version):
    """A released sample must never be made again. `make_sample.py` shows what went into it."""
    path = unpack_sample(version, tmp_path)

    async def read():
        async with hosted(tmp_path) as host:
            await host.publish([event(component="growth", at=40, id="40"), event(component="unseen", at=1)])
            return await host.campaign("default"), await kept_verdicts(host), await host.dead_letters(10)

    campaign, verdicts, letters = asyncio.run(read())
    assert {s.component: (s.test, s.decision, s.failures, s.exposure, s.refused) for s in campaign.components} == {
        "closed": ("wald", "continue", 1, 1, 0),
        "growth": ("growth", "continue", 40, 40, 1),
        "journalled": ("wald", "accept", 0, 10, 0),
        "unseen": ("watch", "continue", 1, 1, 2),
    }
    assert json.loads(verdicts[0][1])["trigger"] == "start"
    assert [letter.component for letter in letters] == ["growth", "unseen", "unseen"]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (FORMAT,)
