"""The source that a job reports as.

Shards of one run share a source, and a --run-id names one: the service then adds nothing for a part that it has had.
Any other job gets a source of its own, since two that shared one would look like a reboot.
"""

import uuid
from typing import Any, NamedTuple

import click

from stopline.cli.jobs.ci_systems import CiJob
from stopline.cli.options import option
from stopline.contract.parsing import parse_event
from stopline.feeds.names import usable_name

_OWN = " ~"  # comes before the letters that make a job's source its own


class _Shard(click.ParamType):
    name = "i/n"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            parse_event({"component": "any", "type": "join", "source": "any", "part": value})
        except ValueError as error:
            self.fail(str(error).removeprefix("field 'part': ") + ".", param, ctx)
        return str(value)


class _Label(click.ParamType):
    name = "name"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not (name := usable_name(value)):
            self.fail("it is empty. Is a variable unset?", param, ctx)
        return name


LABEL = _Label()
shard_option = option("--shard", type=_Shard(), help="One shard of a run, such as 2/4. Together they count as one run.")
arm_option = option("--arm", type=click.Choice(["control", "candidate"]), help="The side that it is on, under compare.")
min_tests_option = option(
    "--min-tests", type=click.IntRange(0), metavar="N", help="A run, or a shard, that executed fewer is a failure."
)


class Identity(NamedTuple):
    source: str
    part: str | None = None
    pipeline: str | None = None  # how the sources of its pipeline's other jobs begin, if each has its own
    retried: bool = False

    @property
    def sharded(self) -> bool:
        return self.part not in (None, "1/1")

    def __str__(self) -> str:
        return f"shard {self.part} of {self.source}" if self.sharded else f"run {self.source}"

    def as_retry(self) -> "Identity":
        return Identity(_own(self.source), retried=True)

    def is_same_job(self, source: str) -> bool:
        return self.pipeline is not None and source.rpartition(_OWN)[0] == self.source.rpartition(_OWN)[0]


def shared_source(*names: str | None) -> str:
    return usable_name(" ".join(filter(None, names)))


def identity_of(run_id: str | None, shard: str | None, arm: str | None, ci: CiJob | None) -> Identity:
    shard = shard or (ci and ci.shard)
    if run_id is not None:
        return Identity(shared_source(run_id, arm), shard or "1/1")
    if shard is not None and shard != "1/1":
        if ci is None:
            raise click.UsageError("--shard needs a --run-id that all the shards of this run share.")
        # Shards that the user numbered may be jobs of different names.
        job = ci.job if shard == ci.shard else None
        return Identity(shared_source(ci.pipeline, job, arm, f"({shard.partition('/')[2]} shards)"), shard)
    if ci is None:
        return Identity(_own("job"))
    return Identity(_own(shared_source(ci.pipeline, ci.job, arm)), None, f"{ci.pipeline} ", ci.retried)


def _own(name: str) -> str:
    return f"{name[:180]}{_OWN}{uuid.uuid4().hex[:12]}"
