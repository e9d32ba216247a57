"""`stopline fit`: growth models fitted to a file, ranked, with a forecast and diagnostics."""

import json
from typing import Any

import click

from stopline.analysis import analyze
from stopline.cli.exits import BadInput
from stopline.cli.file_options import file_options
from stopline.cli.fit_study import Choices, Study
from stopline.cli.options import Number, Policies, grouped, json_option, option, policy_options
from stopline.cli.output.fits import study_lines
from stopline.cli.text import note, say, say_json, warn
from stopline.contract.limits import MAX_EXPOSURE
from stopline.contract.policy_fields import DEFAULT_IMPERFECTION, canonical_model
from stopline.engine.offline import histories
from stopline.feeds import ReadOptions, read_events
from stopline.feeds.pace import Pace
from stopline.stats.fitting import ESTIMATORS
from stopline.stats.models import MODELS


def _one_of(*names: str) -> "click.Choice[str]":
    return click.Choice(names, case_sensitive=False)


_choice_options = grouped(
    "choices",
    Choices,
    option(
        "--model",
        type=_one_of("all", "auto", *MODELS, "crow_amsaa", "duane"),
        default="all",
        metavar="NAME",
        help=f"all, auto (the four that a live run compares), or one of {', '.join(MODELS)}. "
        "crow_amsaa and duane are names for power_law.",
    ),
    option("--method", "--estimator", "estimator", type=_one_of(*ESTIMATORS), default="mle", help="The estimator."),
    option(
        "--imperfection",
        type=Number(0, 1, max_open=True),
        default=DEFAULT_IMPERFECTION,
        metavar="SHARE",
        help="imperfect_debugging's c: the share of fixes that bring a new fault.",
    ),
    option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Seeds the ga estimator."),
    option(
        "--mission",
        type=Number(0, MAX_EXPOSURE, min_open=True),
        metavar="EXPOSURE",
        help="What the reliability forecast covers.  [default: a tenth of the exposure]",
    ),
    option("--limits", type=_one_of("exact", "paper"), default="exact", help="Of the control chart."),
    option("--chart", "whole_chart", is_flag=True, help="List every point of the control chart, not only the alarms."),
)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@_choice_options
@policy_options
@json_option
@file_options
def command(
    files: tuple[str, ...], choices: Choices, policies: Policies, as_json: bool, read_options: ReadOptions
) -> None:
    """Fit growth models to a file of failures: one line a model, best first, then a forecast and diagnostics.

    Give --end if testing went on after the last failure. With --objective or --policy, the forecast also says how
    much more testing an accept would take.

    \b
      stopline fit failures.csv --end 1200 --objective 0.05
      stopline fit failures.csv --model goel_okumoto --method mmle --limits paper
    """
    choices = choices._replace(model=canonical_model(choices.model))
    paces: dict[str, Pace] = {}
    batches = read_events(files, policies.applied_to(read_options), warn, note=note, paces=paces)
    events = [event for batch in batches for event in batch]
    choice = policies.choice()
    choice.learn_units(events)
    analysis = analyze(events, choice)
    if analysis.dead_letters:
        refused = analysis.dead_letters[0]
        raise BadInput(f"{refused.origin}: {refused.cause}")
    if not (found := histories(events, choice)):
        raise BadInput("there are no events in the input")
    analysis.date_forecasts(paces, note)
    with_unit = {event.key for event in events if event.unit or event.timestamp}
    for place, (key, history) in enumerate(found.items()):
        status = analysis.status(key)
        assert status is not None
        study = Study(history, status, choices)
        if as_json:
            for line in study.lines():
                say_json(_to_json(line))
        else:
            unit_is_known = key in with_unit or status.reason != "no_policy"
            say(*[""] * bool(place), *study_lines(study, status.unit if unit_is_known else "units"))


def _to_json(line: dict[str, Any]) -> str:
    return json.dumps(line, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
