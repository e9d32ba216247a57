"""The options that name a build, select failures, and sign what a person does."""

import os
from typing import Any

import click

from stopline.cli.options import Decorator, Number, grouped, option, typed
from stopline.client.amending import user_name
from stopline.client.selection import Selection
from stopline.contract.limits import MAX_EXPOSURE


def _named_build(context: click.Context, _: click.Parameter, build: str | None) -> str | None:
    # Click takes an empty variable for an unset one, and the gate would then pass on any build.
    given = os.environ.get("STOPLINE_BUILD") if build is None else build
    if given is not None and not given.strip():
        name = "STOPLINE_BUILD" if build is None else "--build"
        raise click.UsageError(f"{name} is empty. Is the variable that should hold the build unset?", context)
    return build


def build_option(purpose: str) -> Decorator:
    return option("--build", metavar="BUILD", callback=_named_build, help=purpose)


def _selection(**given: Any) -> Selection:
    # A rig has STOPLINE_SOURCE set for its reports, and that must not choose what is dismissed.
    return Selection.of(**{name: value for name, value in given.items() if typed(name)})


# Gives the command `selection: Selection`.
selection_options = grouped(
    "selection",
    _selection,
    option("--id", multiple=True, metavar="ID", help="The failure with this id. `failures --list` shows them."),
    option("--signature", multiple=True, metavar="TEXT", help="Failures with this signature."),
    option("--incident", multiple=True, metavar="NAME", help="Failures of this incident."),
    option("--source", multiple=True, metavar="NAME", help="Failures from this rig or job."),
    option(
        "--between",
        type=Number(0, MAX_EXPOSURE),
        nargs=2,
        metavar="FROM TO",
        help="Failures in this span of the run's exposure, ends included.",
    ),
    option("--latest", type=click.IntRange(1), metavar="N", help="The latest N reports of failures."),
)

by_option: Decorator = option(
    "--by", default=user_name, show_default="your user name", metavar="NAME", help="Who says so, for the record."
)


def note_option(required: bool = False) -> Decorator:
    return option("--note", "why", required=required, metavar="TEXT", help="Why, for the record.")
