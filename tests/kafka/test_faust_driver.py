"""Each thing that we ask of Faust's and aiokafka's private parts. Run these first when upgrading either."""

import asyncio
import threading
from contextlib import asynccontextmanager

import pytest

from stopline.hosts.kafka import faust_driver
from stopline.hosts.kafka.faust_driver import Intake
from stopline.hosts.kafka.fetches import OffsetGone
from tests.support.service import PATIENCE

pytestmark = pytest.mark.kafka


class Reader:
    """Leaves each fetch for the test to look at, and stands wherever the test puts it."""

    def __init__(self, position):
        self.position, self.fetches, self.calls, self.error = position, asyncio.Queue(1), [], None

    def positions(self):
        return {0: self.position} if self.calls[-1:] == [{0}] else {}

    async def take(self, fetch):
        if self.error:
            raise self.error
        await self.fetches.put(fetch)
        await self.fetches.join()

    async def revoked(self):
        self.calls.append("revoked")

    def assigned(self, partitions):
        self.calls.append(partitions)

    async def next(self, then):
        fetch = await self.fetches.get()
        self.position = then
        self.fetches.task_done()
        return fetch


@asynccontextmanager
async def consuming(rig, position=0):
    reader = Reader(position)
    intake = Intake(rig.settings, 30, reader)
    running = asyncio.create_task(intake.run())
    try:
        async with asyncio.timeout(PATIENCE):
            yield reader, intake, running
    finally:
        running.cancel()
        await intake.close()


def test_fetches_are_whole_bounded_and_start_where_the_reader_stands(rig, monkeypatch, tmp_path):
    async def run():
        before = set(threading.enumerate())
        async with consuming(rig, position=1) as (reader, intake, running):
            first = await reader.next(then=1)  # as if it had been dropped
            again = await reader.next(then=5)
            assert (first.start, first.end) == (again.start, again.end) == (1, 5)
            assert [(each.offset, each.key, each.value) for each in again.records] == [
                (number, b"k", b"%d" % number) for number in range(1, 5)
            ]
            assert list(again.records[0].headers) == [("h", b"v")] and again.records[0].timestamp > 0
            assert (await reader.next(then=6))[1:3] == (5, 6)
            assert reader.calls == ["revoked", {0}]
            assert all(thread.daemon for thread in set(threading.enumerate()) - before if "asyncio" not in thread.name)

            assert await intake.committed(0) == 0
            await intake.commit(0, 3)
            assert await intake.committed(0) == 3

            group = intake._thread._consumer._coordinator
            member, group.generation = group.member_id, group.generation + 1
            await intake.commit(0, 4)  # refused, as one that crosses a rebalance is
            group.generation -= 1
            assert (group.member_id, await intake.committed(0)) == (member, 3)

            reader.position, reader.error = 0, RuntimeError("from the agent")
            with pytest.raises(RuntimeError, match="from the agent"):
                await running

    monkeypatch.setattr(faust_driver, "_MOST_OF_ONE", 4)
    monkeypatch.chdir(tmp_path)
    rig.create_topics()
    rig.send(*range(6), key="k", headers=[("h", b"v")])
    asyncio.run(run())
    assert (rig.members(), rig.committed()) == ([], {0: 3})
    assert not list(tmp_path.iterdir())


def test_a_fetch_passes_aborted_records_and_markers_and_reports_an_offset_that_is_gone(rig):
    async def run():
        async with consuming(rig) as (reader, _, running):
            assert (await reader.next(then=99))[1:] == (0, 2, [])
            with pytest.raises(OffsetGone) as gone:
                await running
            assert (gone.value.partition, gone.value.offset) == (0, 99)

    rig.create_topics()
    producer = rig.producer(transactional_id=rig.prefix)
    producer.init_transactions()
    producer.begin_transaction()
    producer.send(rig.topics.failures, b"aborted").get(PATIENCE)
    producer.abort_transaction()
    asyncio.run(run())
