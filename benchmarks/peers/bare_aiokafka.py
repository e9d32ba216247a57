"""aiokafka with no saved state, which is the most that anything built on stock Faust could do."""

import asyncio
import json
import sys
import time
from collections import Counter

from aiokafka import AIOKafkaConsumer


async def main(broker, topic, wanted):
    counts, seen, began = Counter(), 0, None
    async with AIOKafkaConsumer(topic, bootstrap_servers=broker, auto_offset_reset="earliest") as consumer:
        while seen < wanted:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                began = began or time.perf_counter()
                for record in records:
                    counts[json.loads(record.value)["component"]] += 1
                seen += len(records)
        print(time.perf_counter() - began, counts.total())


asyncio.run(main(sys.argv[1], sys.argv[2], int(sys.argv[3])))
