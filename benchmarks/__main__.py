"""Run the benchmarks and print a Markdown table. Name some to run only those."""

import os
import time
from contextlib import ExitStack
from functools import cache
from tempfile import TemporaryDirectory

import click

from benchmarks import figures, headline, latency, one_process, released, tables, throughput
from benchmarks.loads import SHARE
from tests.support.broker import Broker
from tests.support.needs import PAPERS

ON_A_BROKER = {
    "deep": throughput.deep,
    "rich": throughput.rich,
    "wide": throughput.wide,
    "backlog": throughput.backlog,
    "latency": latency.latency,
    "released": released.compare,
    "headline": headline.measure,
}
ALONE = {
    "long-run": one_process.long_run,
    "embedded": one_process.embedded,
    "start-up": one_process.start_up,
    "tables": tables.compare,
}
NAMES = [*ALONE, "fits", *ON_A_BROKER]
_UNLESS_NAMED = [name for name in NAMES if name != "headline"]  # that repeats some of the others


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--rounds", default=figures.ROUNDS, show_default=True)
@click.option("--data", envvar="BENCH_DATA", default=PAPERS, help="A folder of failure tables, for the fits.")
def main(names, rounds, data):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    click.echo("| Measure | Median | Range |\n|---|---|---|")
    with ExitStack() as stack:

        @cache
        def broker():
            return stack.enter_context(Broker(stack.enter_context(TemporaryDirectory()), java_options=()))

        benchmarks = ALONE | {name: lambda each=each: each(broker()) for name, each in ON_A_BROKER.items()}
        benchmarks["fits"] = lambda: one_process.model_fits(data)
        for name in names or _UNLESS_NAMED:
            began = time.perf_counter()
            click.echo("\n".join(figures.rows(benchmarks[name], rounds)))
            click.echo(f"  {name} took {time.perf_counter() - began:.0f} s", err=True)
    click.echo(f"\nRounds: {rounds}." + f" The loads were scaled by BENCH_SHARE={SHARE:g}." * (SHARE != 1))


main()
