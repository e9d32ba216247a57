"""Replay, freshness and bounds."""

import asyncio
import json
import tempfile
from contextlib import closing
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.analysis import analyze
from stopline.contract.dead_letters import Refusal
from stopline.contract.policies import Policy
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.embedded import database, state, store
from stopline.hosts.embedded.journal import Settings
from stopline.hosts.embedded.schedule import CheckpointSchedule
from tests.embedded.hosting import event, hosted, kept_verdicts

WALD = Policy(test="wald", rate=0.7, alpha=0.2, beta=0.2)
POLICIES = [{"test": "wald", "rate": 2, "max_gap": "90 minutes"}, {"objective": 1, "ceiling": 3}, {"test": "watch"}]

positions = st.floats(0, 20)
details = st.dictionaries(st.text(max_size=3), st.none() | st.integers() | st.text(max_size=3) | positions, max_size=2)
events = st.builds(
    lambda own, common: event(**own, **common),
    st.one_of(
        st.fixed_dictionaries({}, optional={"at": positions, "unit": st.sampled_from(["minutes", "requests"])}),
        st.fixed_dictionaries({"type": st.just("progress"), "at": positions, "failures": st.integers(0, 4)}),
        st.fixed_dictionaries({"type": st.just("reset")}, optional={"policy": st.sampled_from(POLICIES)}),
        st.just({"type": "close"}),
    ),
    st.fixed_dictionaries(
        {"component": st.sampled_from(["x", "é/\\"])}, optional={"id": st.sampled_from("a\n"), "detail": details}
    ),
)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.lists(events, min_size=1, max_size=12), st.booleans()), min_size=1, max_size=5))
def test_any_mix_of_crashes_and_clean_stops_gives_what_analyze_gives(lives):
    book = PolicyBook(fallback=WALD)
    expected = analyze([event for batch, _ in lives for event in batch], book)

    async def scenario(directory):
        seen = []
        for batch, crash in lives:
            async with hosted(directory, Settings(book), crash) as host:
                assert await kept_verdicts(host) == seen
                await asyncio.gather(host.publish(batch[:3]), host.publish(batch[3:]))
                seen = await kept_verdicts(host)
        async with hosted(directory, Settings(book)) as host:
            assert (await host.campaign("default")).components == expected.campaigns()[0].components
            assert [letter.original for letter in await host.dead_letters(100)] == [
                letter.original for letter in expected.dead_letters
            ]
        assert [json.loads(verdict) for _, verdict in seen] == [verdict.model_dump() for verdict in expected.verdicts]

    with tempfile.TemporaryDirectory() as directory:
        asyncio.run(scenario(Path(directory)))


def test_settings_edited_between_crashes_reach_only_new_runs(tmp_path):
    async def scenario():
        for objective in (1, 2, 3):
            async with hosted(tmp_path, Settings(PolicyBook(fallback=Policy(objective=objective))), True) as host:
                await host.publish([event(component=str(objective))])
        async with hosted(tmp_path, Settings(max_components=1)) as host:
            return [status.policy["objective"] for status in (await host.campaign("default")).components]

    assert asyncio.run(scenario()) == [1, 2, 3]


def test_a_status_waits_for_every_acknowledged_event(tmp_path, monkeypatch):
    monkeypatch.setattr(state, "_SLICE_SECONDS", 0)

    async def scenario():
        async with hosted(tmp_path, Settings(PolicyBook(fallback=WALD))) as host:
            await host.publish([event(type="progress", at=10)])
            assert (await host.status("default/x")).decision == "accept"
            await host.publish([event(component="y")] * 100 + [event(type="reset")])
            assert (await host.status("default/x")).decision == "continue"

    asyncio.run(scenario())


def test_only_the_newest_verdicts_and_dead_letters_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "KEPT_VERDICTS", 5)
    monkeypatch.setattr(store, "KEPT_DEAD_LETTERS", 4)
    monkeypatch.setattr(store, "KEPT_DEAD_LETTER_BYTES", 3000)

    async def life(resets, refusals):
        async with hosted(tmp_path) as host:
            await host.publish([event(type="reset")] * resets)
            await host.refuse(refusals)
        async with hosted(tmp_path) as host:
            runs = [json.loads(verdict)["run"] for _, verdict in await kept_verdicts(host)]
            return runs, [letter.cause for letter in await host.dead_letters(100)]

    assert asyncio.run(life(8, [Refusal(cause, b"") for cause in "abcdef"])) == ([4, 5, 6, 7, 8], list("cdef"))
    assert asyncio.run(life(2, [Refusal(cause, b"x" * 900) for cause in "ghi"])) == ([6, 7, 8, 9, 10], list("hi"))


def test_a_checkpoint_holds_the_batch_acknowledged_just_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr(CheckpointSchedule, "due", lambda schedule: schedule.unsaved)

    async def life():
        async with hosted(tmp_path) as host:
            await host.publish([event(elapsed=1)])
            return (await host.status("default/x")).failures

    assert [asyncio.run(life()) for _ in range(2)] == [1, 2]


def test_a_reader_misses_nothing_across_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(CheckpointSchedule, "due", lambda schedule: schedule.unsaved)

    async def scenario():
        async with hosted(tmp_path) as host:
            reader = host.verdicts(None)
            await anext(reader)
            runs = []
            for _ in range(4):
                await host.publish([event(type="reset")] * 400)
                runs += [json.loads((await anext(reader))[1])["run"] for _ in range(300)]
            return runs + [json.loads((await anext(reader))[1])["run"] for _ in range(400)]

    assert asyncio.run(scenario()) == list(range(1, 1601))


def test_every_commit_is_synced(tmp_path):
    # A killed process leaves its writes with the kernel, so no other test would notice this setting go.
    with closing(database.connect(tmp_path)) as connection:
        assert connection.execute("PRAGMA synchronous").fetchone() == (2,)


def test_a_checkpoint_falls_due_with_work_or_size_and_a_failed_one_waits():
    for seconds, size in ((5, 1), (0, 10**8)):
        schedule = CheckpointSchedule()
        schedule.journalled(100)
        assert not schedule.due()
        schedule.journalled(size)
        schedule.worked(seconds)
        assert schedule.due()
        schedule.tried(100, saved=False)
        assert schedule.unsaved and not schedule.due()
