"""Faust as its manual has it: one table write an event."""

import asyncio
import os
import sys
import tempfile
import time
import uuid

import faust

broker, topic, wanted, partitions = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])


async def main(folder):
    app = faust.App(
        uuid.uuid4().hex, broker=f"kafka://{broker}", web_enabled=False, datadir=folder, topic_partitions=partitions
    )
    table, done = app.Table("counts", default=int), asyncio.Event()

    @app.agent(app.topic(topic, key_type=bytes))
    async def count(events):
        seen, began = 0, None
        async for event in events:
            began = began or time.perf_counter()
            table[event["component"]] += 1
            seen += 1
            if seen == wanted:
                print(time.perf_counter() - began, sum(table.values()), flush=True)
                done.set()

    await app.start()
    await done.wait()


with tempfile.TemporaryDirectory() as folder:
    asyncio.new_event_loop().run_until_complete(main(folder))
os._exit(0)  # Faust's threads would keep the process alive
