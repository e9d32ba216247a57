"""Run the benchmarks and print a Markdown table. Name some to run only those."""

import os
from contextlib import ExitStack
from functools import cache
from tempfile import TemporaryDirectory

import click

from benchmarks import figures, headline, latency, one_process, released, tables, throughput
from tests.support.broker import Broker
from tests.support.needs import PAPERS

ON_A_BROKER = {
    "deep": throughput.deep,
    "rich": throughput.rich,
    "wide": throughput.wide,
    "backlog": throughput.backlog,
    "latency": latency.latency,
}
ALONE = {
    "long-run": one_process.long_run,
    "embedded": one_process.embedded,
    "start-up": one_process.start_up,
    "tables": tables.compare,
}
NAMES = [*ALONE, "fits", *ON_A_BROKER, "released"]
_WHEN_NAMED = ["headline"]  # it repeats some of the others


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([*NAMES, *_WHEN_NAMED]))
@click.option("--rounds", default=figures.ROUNDS, show_default=True)
@click.option("--data", envvar="BENCH_DATA", default=PAPERS, help="A folder of failure tables, for the fits.")
@click.option("--short", is_flag=True, help="A fifth of the load, for `released`.")
def main(names, rounds, data, short):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    table = ["| Measure | Median | Range | Target |", "|---|---|---|---|"]
    with ExitStack() as stack:

        @cache
        def broker():
            return stack.enter_context(Broker(stack.enter_context(TemporaryDirectory()), java_options=()))

        benchmarks = ALONE | {name: lambda each=each: each(broker()) for name, each in ON_A_BROKER.items()}
        benchmarks["fits"] = lambda: one_process.model_fits(data)
        benchmarks["released"] = lambda: released.compare(broker(), short)
        benchmarks["headline"] = lambda: headline.measure(broker())
        for name in names or NAMES:
            click.echo(name, err=True)
            table += figures.rows(benchmarks[name], rounds)
    click.echo("\n".join(table))
    click.echo(f"\nRounds: {rounds}." + " `released` had a fifth of its loads." * short)


main()
