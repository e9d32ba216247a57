"""The short form of `levelling.py`. It counts what is kept, as sizes over so short a time would say little."""

import asyncio
import json

from stopline.contract.policies import Policy
from tests.kafka.memory import MemoryBroker
from tests.support.compiling import patches_the_engine


@patches_the_engine
def test_components_past_the_limit_leave_nothing_behind():
    async def run():
        partition, sizes = await broker.recover(0, Policy(objective=1), limit=10), []
        for number in range(6):
            events = [{"component": f"{stem}-{each}"} for stem in ("live", number) for each in range(10)]
            broker.append(broker.topics.failures, 0, None, json.dumps(events).encode())
            await broker.feed(partition)
            await partition.checkpoint()
            broker.compact()
            holders = (partition, partition.ledger, partition.processor, partition._changelog)
            held = sum(len(each) for holder in holders for each in vars(holder).values() if hasattr(each, "__len__"))
            sizes.append((held, len(broker.logs[broker.topics.state, 0])))
        return sizes, partition.processor.marker.unattributed

    broker = MemoryBroker()
    sizes, refused = asyncio.run(run())
    assert refused == 60 and len(set(sizes)) == 1
