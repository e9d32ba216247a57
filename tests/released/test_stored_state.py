"""What the release stored in mid-run carries on to the result that the release itself reaches."""

import sqlite3
from contextlib import closing

import pytest

from tests.released import stored
from tests.released.outcomes import HOLD, assert_same_status, assert_same_verdicts
from tests.released.sample_files import read_sample
from tests.released.upgrade import COMPONENTS, carry_on, statuses


def assert_carries_on(service, released):
    with service:
        today = carry_on(service)
        assert service.stop() == 0
        assert "Traceback" not in service.output, service.output
        restarted = statuses(service.start())  # now from what today's code saved
    assert {status["test"] for status in released["opened"].values()} == {"growth", "wald", "baseline", "band", "watch"}
    for moment in ("opened", "ended", "verdicts"):
        assert today[moment].keys() == released[moment].keys()
    for name in COMPONENTS:
        try:
            for moment in ("opened", "ended"):
                if name in released[moment]:
                    assert_same_status(released[moment][name], today[moment][name])
            verdicts = today["verdicts"].get(name, [])
            assert_same_verdicts(released["verdicts"].get(name, []), verdicts)
            # A hold's verdicts may add points to the path.
            held = {"path": None} if any(HOLD in verdict["signals"] for verdict in verdicts) else {}
            assert today["records"][name] | held == released["records"][name] | held
        except AssertionError as error:
            error.add_note(f"in the component {name!r}")
            raise
    assert today["dead letters"] == released["dead letters"]
    assert restarted == today["ended"]


def test_a_store_with_a_journal_to_replay(tmp_path):
    service = stored.service_on_store(tmp_path)
    with closing(sqlite3.connect(service.data_dir / "stopline.db")) as database:
        for table in ("components", "journal"):
            assert database.execute(f"SELECT count(*) FROM {table}").fetchone()[0] > 40
    assert_carries_on(service, read_sample("store-result"))


@pytest.mark.kafka
def test_a_state_topic_with_input_to_replay(tmp_path, broker):
    topics = read_sample("topics")
    for records, state in zip(topics["failures"], topics["state"], strict=True):
        saved = max(int(key.split("/")[2]) for key, _, _ in state if key.startswith("1/marker/"))
        assert 0 < saved < len(records) - 20
    assert_carries_on(stored.service_on_topics(tmp_path, broker, topics), read_sample("topics-result"))
