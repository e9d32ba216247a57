"""What this process has done since it started, kept cheaply and read at scrape time."""

from bisect import bisect_left
from dataclasses import dataclass, field

PROCESSING_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0)


@dataclass
class Activity:
    counted: int = 0
    repeated: int = 0
    refused: int = 0  # each is a dead letter
    forwarded: int = 0
    unattributed: int = 0  # the dead letters that name no component
    verdicts: int = 0
    engine_faults: int = 0  # events that the engine raised on
    lag: dict[int, int] = field(default_factory=dict)  # by owned partition: records accepted but not yet processed
    # On Kafka, for every input partition, with an owner or none: records beyond the group's last checkpoint.
    group_lag: dict[int, int] = field(default_factory=dict)
    sending: int = 0  # partitions whose output is on its way to Kafka
    retrying_writes: int = 0  # those that Kafka has failed for some seconds, and that are being sent again now
    processing_seconds: float = 0.0
    # Batches by the first bucket that holds their time; the last entry is for longer ones.
    processing_counts: list[int] = field(default_factory=lambda: [0] * (len(PROCESSING_BUCKETS) + 1))

    def processed_batch(self, seconds: float) -> None:
        self.processing_seconds += seconds
        self.processing_counts[bisect_left(PROCESSING_BUCKETS, seconds)] += 1
