"""Copies one topic to another with aiokafka, until it is ended: the least that a round trip can cost."""

import asyncio
import sys

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer


async def main(broker, source, target):
    consumer = AIOKafkaConsumer(source, bootstrap_servers=broker, auto_offset_reset="earliest")
    async with consumer, AIOKafkaProducer(bootstrap_servers=broker, acks="all") as producer:
        print("ready", flush=True)
        async for record in consumer:
            await producer.send(target, record.value, record.key)


asyncio.run(main(*sys.argv[1:]))
