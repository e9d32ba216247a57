"""Seeded growth campaigns, one event a record, each with an id."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopline.contract.policies import Policy

CAMPAIGN = "bench"
_END, _DECAY = 1000.0, 0.003  # Goel–Okumoto, ended when 95% of the faults are found


@dataclass(frozen=True)
class Load:
    name: str
    components: int
    failures: int  # of each
    seed: int = 1

    @property
    def events(self) -> int:
        return self.components * self.failures

    @property
    def objective(self) -> float:
        """Six times the final rate, so that the test stays busy until late and most components are accepted."""
        return 6 * self.failures * _DECAY / math.expm1(_DECAY * _END)

    @property
    def policy(self) -> Policy:
        return Policy(objective=self.objective)

    @cached_property
    def records(self) -> list[tuple[bytes, bytes]]:
        """Keys and values, with the components interleaved in order of exposure."""
        shares = np.random.default_rng(self.seed).random(self.events)
        times = -np.log1p(shares * math.expm1(-_DECAY * _END)) / _DECAY
        order = np.argsort(times)
        keys = [f"{CAMPAIGN}/c{number}".encode() for number in range(self.components)]
        value = b'{"campaign":"%s","component":"c%%d","at":%%.6f,"id":"e%%d"}' % CAMPAIGN.encode()
        owners = (order % self.components).tolist()
        return [
            (keys[owner], value % (owner, at, number))
            for number, (owner, at) in enumerate(zip(owners, times[order].tolist(), strict=True))
        ]

    def arrays(self, size: int) -> list[tuple[bytes, bytes]]:
        """The same events, `size` of one component to a record."""
        waiting: dict[bytes, list[bytes]] = {}
        packed = []
        for key, value in self.records:
            waiting.setdefault(key, []).append(value)
            if len(waiting[key]) == size:
                packed.append((key, b"[%s]" % b",".join(waiting.pop(key))))
        return packed + [(key, b"[%s]" % b",".join(values)) for key, values in waiting.items()]


DEEP = Load("deep", 100, 10_000)
WIDE = Load("wide", 10_000, 100)
