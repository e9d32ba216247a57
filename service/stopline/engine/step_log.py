"""A run's latest steps, packed, and what is known of the failures that have been let go."""

from array import array
from collections.abc import Sequence

import msgspec
from xxhash import xxh3_64_intdigest

from stopline.contract.limits import MAX_ID_LENGTH, MAX_NAME_LENGTH, MAX_SIGNATURE_LENGTH
from stopline.engine.dismissals import Target, shared_by
from stopline.engine.observation import LONGEST_LINK
from stopline.engine.steps import Block, Report, Step

FAILURES_KEPT = 1024  # reports with failures, in a block
_MOST_STEPS, _MOST_BYTES = 8 * FAILURES_KEPT, 2 * 1024 * 1024  # a block ends sooner at these
_FILTER_BITS = 2**17
_LONGEST_BARE = 4 * MAX_ID_LENGTH + 128  # a report, in bytes
_LONGEST_LABELLED = _LONGEST_BARE + 4 * (LONGEST_LINK + 4 * MAX_NAME_LENGTH + MAX_SIGNATURE_LENGTH)

_encoder = msgspec.msgpack.Encoder(enc_hook=float)
_encode, _encode_into = _encoder.encode, _encoder.encode_into


class StepLog:
    """Two blocks, so that the latest FAILURES_KEPT are always in them."""

    __slots__ = ("current", "forgotten", "older")

    def __init__(self) -> None:
        self.older, self.current = Block(), Block()
        # By kind, a Bloom filter of the targets that match a report in no block. Apart, since the names of a hundred
        # thousand jobs would fill one.
        self.forgotten: dict[str, array[int]] = {}

    def add(self, step: Step) -> bool:
        """Whether the current block is now full."""
        block = self.current
        _encode_into(step, block.packed, -1)
        block.count += 1
        if type(step) is Report and step.failures:
            block.reports += 1
            if step.labels is not None:
                block.labelled = True
        return block.reports >= FAILURES_KEPT or block.count >= _MOST_STEPS or len(block.packed) >= _MOST_BYTES

    def room(self, labelled: bool) -> int:
        """How many reports of at most one signature surely leave the current block short of full."""
        block = self.current
        by_size = (_MOST_BYTES - len(block.packed)) // (_LONGEST_LABELLED if labelled else _LONGEST_BARE)
        return max(min(FAILURES_KEPT - block.reports, _MOST_STEPS - block.count, by_size) - 1, 0)

    def add_all(self, steps: Sequence[Step], reports: int, labelled: bool) -> None:
        """As `add` for each, where there is room. So many are reports with failures, and all or none have labels."""
        block, header = self.current, 1 if len(steps) < 16 else 3  # MessagePack's, for an array
        block.packed += _encode(steps)[header:]
        block.count += len(steps)
        block.reports += reports
        block.labelled |= labelled and reports > 0

    def begin_block(self) -> None:
        if self.older.labelled:
            for kind, names in shared_by(self.older.steps()).items():
                if names:
                    bits = self.forgotten.setdefault(kind, array("B", bytes(_FILTER_BITS // 8)))
                    for name in names:
                        for bit in _bits((kind, name)):
                            bits[bit >> 3] |= 1 << (bit & 7)
        self.older, self.current = self.current, Block()

    def may_have_forgotten(self, target: Target) -> bool:
        """Never wrongly false. It is wrongly true for 1% of targets once 10,000 of its kind are forgotten."""
        bits = self.forgotten.get(target[0])
        return bits is not None and all(bits[bit >> 3] >> (bit & 7) & 1 for bit in _bits(target))


def _bits(target: Target) -> tuple[int, int, int]:
    digest = xxh3_64_intdigest("\0".join(target).encode())
    return digest % _FILTER_BITS, (digest >> 20) % _FILTER_BITS, (digest >> 40) % _FILTER_BITS
