"""Write the sample of a new store format: python -m tests.embedded.make_sample. An existing one is never replaced."""

import asyncio
import gzip
import tempfile
from pathlib import Path

from stopline.contract.dead_letters import Refusal
from stopline.contract.policies import Policy
from stopline.engine.policy_book import PolicyBook
from stopline.hosts.embedded.database import DATABASE, FORMAT
from stopline.hosts.embedded.journal import Settings
from tests.embedded.hosting import event, hosted


async def fill(directory):
    """Half in the checkpoint and half in the journal."""
    policies = [Policy(match="*/growth", objective=0.1), Policy(match="*/unseen", test="watch")]
    settings = Settings(PolicyBook(policies, Policy(test="wald", good_rate=0.5, bad_rate=1)))
    failures = [event(component="growth", at=at, id=str(at)) for at in range(1, 41)]
    unseen = Refusal("unknown field 'x'", b'{"component": "unseen", "x": 1}', "default/unseen")
    async with hosted(directory, settings) as host:
        await host.publish([*failures[:20], event(component="growth", elapsed=1)])
        await host.publish([event(component="closed", at=1), event(component="closed", type="close")])
        await host.refuse([unseen])
    async with hosted(directory, settings, crash=True) as host:
        await host.publish([*failures[15:], event(component="journalled", type="progress", at=10)])
        await host.refuse([unseen])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        asyncio.run(fill(Path(temporary)))
        with (Path(__file__).parent / "samples" / f"format-{FORMAT}.db.gz").open("xb") as sample:
            sample.write(gzip.compress((Path(temporary) / DATABASE).read_bytes(), mtime=0))
