"""The engine at its limits: `python -m benchmarks.scale`. Times are CPU times, as ratios within this run."""

from itertools import count, islice
from time import process_time

from stopline.contract.events import Event
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.storage.codec import save

_KEY, _SAMPLE = "default/x", 20_000


def _ledger(**policy: object) -> Ledger:
    return Ledger(PolicyBook([Policy.model_validate({"objective": 1e-4, **policy})]))


def _cost(ledger: Ledger, events: list[dict]) -> float:
    """Seconds an event."""
    made = [Event(component="x", **fields) for fields in events]
    began = process_time()
    for event in made:
        ledger.apply(event, 1.7e9)
    return (process_time() - began) / len(made)


def _size(ledger: Ledger) -> str:
    return f"{len(save(ledger.components[_KEY])) / 1024:,.0f} KiB"


def open_sources() -> None:
    costs = {}
    for rigs in (100, 10_000):
        ledger = _ledger()
        _cost(ledger, [{"type": "join", "source": f"rig-{n}"} for n in range(rigs)])
        beats = [{"type": "progress", "source": f"rig-{n % rigs}", "elapsed": 1.0, "id": str(n)} for n in range(60_000)]
        costs[rigs] = _cost(ledger, beats)
    print(f"10,000 open sources: {costs[10_000] / costs[100]:.2f}× the time an event of 100; {_size(ledger)}")


def many_jobs() -> None:
    def job(n: int) -> list[dict]:
        outcome = {"elapsed": 1.0, "failures": int(n % 20 == 0), "signature": f"test_{n % 50}"}
        return [{"type": "join", "source": f"job-{n}"}, {"type": "leave", "source": f"job-{n}", **outcome}]

    ledger, found = _ledger(unit="runs"), []
    for first in range(0, 200_000, _SAMPLE):
        found.append((_cost(ledger, [each for n in range(first, first + _SAMPLE) for each in job(n)]), _size(ledger)))
    print(f"200,000 jobs: the last take {found[-1][0] / found[0][0]:.2f}× the first's time", end="; ")
    print(f"{found[4][1]} at 100,000, {found[-1][1]} at the end")


def many_signatures() -> None:
    ledger, found = _ledger(count="new_signatures"), []
    crashes = ({"elapsed": 1.0, "signature": f"{n:040x}", "id": str(n)} for n in count())
    for _ in range(1_000_000 // _SAMPLE):
        found.append((_cost(ledger, list(islice(crashes, _SAMPLE))), _size(ledger)))
    print(f"1,000,000 signatures: the last take {found[-1][0] / found[1][0]:.2f}× the early ones' time", end="; ")
    print(f"{found[4][1]} at 100,000, {found[-1][1]} at the end")
    seconds = _cost(ledger, [{"type": "dismiss", "target": {"id": "999999"}, "note": "timed"}])
    print(f"A dismissal on that history: {1000 * seconds:.0f} ms, the time of {seconds / found[-1][0]:,.0f} events")


if __name__ == "__main__":
    open_sources()
    many_jobs()
    many_signatures()
