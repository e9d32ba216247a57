"""Rebuilding a partition from its saved state, unless that would lose events or count them twice."""

import asyncio

from aiokafka import TopicPartition

from stopline.hosts.activity import Activity
from stopline.hosts.host import HostFailure
from stopline.hosts.kafka.changelog import Changelog, Saved
from stopline.hosts.kafka.choices import RecordingLedger
from stopline.hosts.kafka.connections import Connections, patiently
from stopline.hosts.kafka.large_states import joined_state
from stopline.hosts.kafka.partition import Partition
from stopline.hosts.kafka.processor import Processor
from stopline.hosts.kafka.state_format import Marker, StateKey
from stopline.storage.codec import load
from stopline.storage.errors import DamagedState, NewerFormat

START_AFRESH = "Start the service with a new --topic-prefix, and publish the open campaigns again."


async def recover(
    connections: Connections, number: int, committed: int, ledger: RecordingLedger, activity: Activity
) -> Partition:
    """`committed` is the group's offset, as it was before this call. Raises HostFailure or Interleaved."""
    topics, changelog = connections.topics, Changelog(connections, number)
    saved = await changelog.read()
    try:
        offset, marker = _marker(saved, Marker(topic_id=connections.input.id, partitions=connections.input.partitions))
        _check_same_input(connections, marker)
        processor = Processor(number, topics, ledger, marker, activity)
        await restore(saved, offset, processor)
    except NewerFormat as error:
        raise HostFailure(f"Cannot read {topics.state}: {error}.") from None
    except (DamagedState, ValueError) as error:
        raise HostFailure(f"{topics.state} is damaged: {error}. {_rebuild(connections)}") from None
    if committed > offset:
        raise HostFailure(
            f"State was lost: the group has committed offset {committed} of {topics.failures} partition {number}, "
            f"but {topics.state} reaches only {offset}. {_rebuild(connections)}"
        )
    end = await check_retained(connections, number, offset)
    # If this lands right behind what was read, then nothing was missed.
    await changelog.write([(StateKey("marker", offset), marker.model_dump_json().encode())])
    return Partition(connections, changelog, processor, offset, end, activity)


async def restore(saved: Saved, offset: int, processor: Processor) -> None:
    """Empty `saved` into the processor, so that each component is in memory only once."""
    ledger = processor.ledger
    ledger.restore_choices(each for each in saved.newest.values() if each[0].kind == "choices")
    for count, (kind, key) in enumerate(list(saved.newest)):
        place, value = saved.newest.pop((kind, key))
        if kind == "component":
            ledger.adopt(load(joined_state(place, value, saved.pieces)))
            if place.offset > offset:
                processor.ahead[key] = place.offset
        if count % 100 == 99 or saved.pieces:
            await asyncio.sleep(0)
    if len(ledger.components) < processor.marker.components:
        raise DamagedState(f"it holds {len(ledger.components)} of {processor.marker.components} components")


async def check_retained(connections: Connections, number: int, offset: int) -> int:
    """The input partition's end. Raises HostFailure unless it can be read from `offset` on."""
    place = TopicPartition(connections.topics.failures, number)
    first = (await patiently(lambda: connections.first_offsets([place])))[number]
    if first > offset:
        raise HostFailure(
            f"Events expired before they were counted: {place.topic} partition {number} now begins at offset {first}, "
            f"and the state ends at {offset}. They may have held failures. {START_AFRESH}"
        )
    end = (await patiently(lambda: connections.end_offsets([place])))[number]
    if end < offset:
        raise HostFailure(
            f"{place.topic} partition {number} ends at offset {end}, before the state's {offset}: "
            f"the topic was recreated, or the broker lost data. {START_AFRESH}"
        )
    return end


def _marker(saved: Saved, fresh: Marker) -> tuple[int, Marker]:
    if saved.unreadable:
        raise max(saved.unreadable.values(), key=lambda error: isinstance(error, NewerFormat))
    if ("marker", "") not in saved.newest:
        if saved.newest:
            raise DamagedState("it has no marker")
        return 0, fresh
    key, value = saved.newest["marker", ""]
    return key.offset, Marker.model_validate_json(value)


def _check_same_input(connections: Connections, marker: Marker) -> None:
    topic = connections.topics.failures
    if connections.input.replaces(marker.topic_id):
        raise HostFailure(recreated(topic))
    if marker.partitions != connections.input.partitions:
        raise HostFailure(repartitioned(topic, marker.partitions, connections.input.partitions))
    if connections.input.has_id:
        marker.topic_id = connections.input.id


async def check_partition_counts(connections: Connections) -> None:
    """Raise HostFailure unless the state has a partition for each of the input's."""
    topics, inputs = connections.topics, connections.input.partitions
    if (states := connections.facts[topics.state].partitions) == inputs:
        return
    if any((await patiently(lambda: connections.end_offsets(connections.partitions(topics.state)))).values()):
        raise HostFailure(repartitioned(topics.failures, states, inputs))
    raise HostFailure(
        f"The partition counts differ: {topics.failures} has {inputs} and {topics.state} has {states}. Nothing has "
        f"been saved yet, so delete {topics.state} and create it with {inputs}, or let a worker do so."
    )


def recreated(topic: str) -> str:
    return f"{topic} was deleted or recreated, so the saved offsets no longer point to the same events. {START_AFRESH}"


def repartitioned(topic: str, before: int, now: int) -> str:
    return (
        f"The partition count of {topic} changed from {before} to {now}, so components' events no longer reach their "
        f"state. {START_AFRESH}"
    )


def _rebuild(connections: Connections) -> str:
    return (
        f"If {connections.topics.failures} still begins at offset 0, stop every worker and delete the topic "
        f"{connections.topics.state} and the consumer group {connections.settings.topic_prefix}: the state is then "
        "rebuilt. If not, start with a new --topic-prefix."
    )
