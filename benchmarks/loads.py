"""Seeded growth campaigns, one event a record, each with an id."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from stopline.contract.policies import Policy

CAMPAIGN = "bench"
SHARE = float(os.environ.get("BENCH_SHARE", "1"))  # of each load. A small one only shows that the benchmarks run
_END, _DECAY = 1000.0, 0.003  # Goel–Okumoto, ended when 95% of the faults are found
_RIGS, _HEARTBEATS, _BUILDS, _SIGNATURES = 8, 124, 10, 200  # of a component; heartbeats are of each rig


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

    def _failure_times(self) -> np.ndarray:
        shares = np.random.default_rng(self.seed).random(self.components * self.failures)
        return -np.log1p(shares * math.expm1(-_DECAY * _END)) / _DECAY

    @cached_property
    def records(self) -> list[tuple[bytes, bytes]]:
        """Keys and values, with the components interleaved in order of exposure."""
        times = self._failure_times()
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


class RichLoad(Load):
    """The same curve, tested by rigs that join, send heartbeats, and say all that they know of each failure."""

    @property
    def events(self) -> int:
        return self.components * (self.failures + _RIGS * (1 + _HEARTBEATS))

    @cached_property
    def records(self) -> list[tuple[bytes, bytes]]:
        random, times = np.random.default_rng([self.seed, 1]), self._failure_times()
        rigs, tests = random.integers(_RIGS, size=len(times)), random.zipf(1.3, len(times)) % _SIGNATURES
        sent = [
            (t, number % self.components, rig, b'"signature":"suite/test_cart.py::test_case_%d"' % test)
            for number, (t, rig, test) in enumerate(zip(times.tolist(), rigs.tolist(), tests.tolist(), strict=True))
        ]
        for owner, rig in product(range(self.components), range(_RIGS)):
            sent.append((0.0, owner, rig, b'"type":"join"'))
            beats = (np.arange(1, _HEARTBEATS + 1) - random.random()) * _END / _HEARTBEATS
            sent += [(t, owner, rig, b'"type":"progress"') for t in beats.tolist()]
        keys = [f"{CAMPAIGN}/c{number}".encode() for number in range(self.components)]
        value = (
            b'{"campaign":"%s","component":"c%%d","at":%%.6f,"id":"e%%d","source":"rig-%%d","build":"2.4.%%d",%%s,'
            b'"detail":{"link":"https://ci.example.com/jobs/%%d","attempt":1}}' % CAMPAIGN.encode()
        )
        return [
            (keys[owner], value % (owner, t / _RIGS, number, rig, t * _BUILDS // _END, what, number))
            for number, (t, owner, rig, what) in enumerate(sorted(sent))
        ]


def scaled(count: int) -> int:
    return math.ceil(count * SHARE)


RICH = RichLoad("rich", scaled(100), 9_000)
DEEP = Load("deep", scaled(100), 10_000)
WIDE = Load("wide", scaled(10_000), 100)
MANY = Load("many", scaled(10_000), 10)  # enough failures for every status to hold a fit and a forecast
