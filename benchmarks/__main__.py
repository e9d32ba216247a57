"""Run the benchmarks and print a Markdown table. Name some to run only those."""

import os
from contextlib import ExitStack
from functools import cache
from tempfile import TemporaryDirectory

import click

from benchmarks import figures, latency, one_process, throughput
from tests.support.broker import Broker

ON_A_BROKER = {"deep": throughput.deep, "wide": throughput.wide, "latency": latency.latency}
ALONE = {"long-run": one_process.long_run, "embedded": one_process.embedded, "start-up": one_process.start_up}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice([*ON_A_BROKER, *ALONE]))
@click.option("--rounds", default=figures.ROUNDS, show_default=True)
def main(names, rounds):
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    table = ["| Measure | Median | Range | Target |", "|---|---|---|---|"]
    with ExitStack() as stack:

        @cache
        def broker():
            return stack.enter_context(Broker(stack.enter_context(TemporaryDirectory()), java_options=()))

        for name in names or [*ALONE, *ON_A_BROKER]:
            click.echo(name, err=True)
            table += figures.rows(ALONE.get(name) or (lambda name=name: ON_A_BROKER[name](broker())), rounds)
    click.echo("\n".join(table))


main()
