"""The options that say what `stopline run` is to find out, and the policy that they come to."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from stopline.cli.options import (
    CONFIDENCE,
    RATE_WITH_UNIT,
    SHARE,
    WithUnit,
    grouped,
    make_policy,
    option,
    policy_file_option,
    read_policy_file,
    typed,
)
from stopline.contract.policies import Policy
from stopline.contract.units import read_amount
from stopline.engine.policy_book import PolicyBook

_QUESTIONS = ("was", "against", "mtbf", "objective")
_OBJECTIVE, _BETA = 0.05, 0.05


class Question(NamedTuple):
    book: PolicyBook
    control: Sequence[str] | None = None  # the command of --against


def _question(
    policy: Path | None, fixed_build: bool, alpha: float, beta: float | None, confidence: float | None, **asked: Any
) -> Question:
    given = [name for name in _QUESTIONS if asked[name] is not None]
    given = [name for name in given if typed(name)] or given  # what is typed beats a variable
    if len(given) > 1:
        raise click.UsageError(f"--{given[0]} and --{given[1]} ask different questions; give one.")
    if beta is not None and confidence is not None and typed("beta") == typed("confidence"):
        raise click.UsageError("--confidence is another way to give --beta, so give only one of them.")
    by_confidence = confidence is not None and not typed("beta")
    risks = {"alpha": alpha, **({"confidence": confidence} if by_confidence else {"beta": beta or _BETA})}
    kind = given[0] if given else "objective"
    value: Any = asked[kind] if given else _OBJECTIVE
    if kind in ("objective", "mtbf"):
        return Question(PolicyBook(read_policy_file(policy), _below(kind, value, fixed_build, risks)))
    if idle := [name for name in ("policy", "fixed_build") if typed(name)]:
        raise click.UsageError(f"--{kind} is a test of its own, so it does not go with --{idle[0].replace('_', '-')}.")
    if kind == "was":
        never = make_policy(test="wald", unit="runs", good_rate=0.0, bad_rate=value, pass_fail=True, **risks)
        return Question(PolicyBook([], never))
    if not value.strip():
        raise click.BadParameter("it is empty.", param_hint="--against")
    return Question(PolicyBook([], make_policy(test="compare", unit="runs", **risks)), ["sh", "-c", value])


def _below(kind: str, value: float | str, fixed_build: bool, risks: dict[str, Any]) -> Policy:
    unit = None if isinstance(value, str) and "%" not in value else "runs"
    target = make_policy(test="demonstrate", unit=unit, **{kind: value}, **risks)
    rate, in_runs = target.rule().target_rate() or 0.0, target.unit == "runs"
    if in_runs and rate > 1:
        words = f"{shlex.quote(str(value))} is not in the range of a share of runs. Write 2% or 0.02, or give a unit."
        raise click.BadParameter(words, param_hint=f"--{kind}")
    if fixed_build:
        return make_policy(test="demonstrate", unit=target.unit, objective=rate, pass_fail=in_runs or None, **risks)
    return make_policy(test="wald", unit=target.unit, good_rate=rate / 2, bad_rate=rate, **risks)


question_options = grouped(
    "question",
    _question,
    option("--was", type=SHARE, help="Is it fixed? The share of runs that used to fail. One failure says no."),
    option("--against", metavar="'OLD COMMAND'", help="Is it worse? Take turns with this line of shell, and compare."),
    option(
        "--objective",
        type=RATE_WITH_UNIT,
        metavar="RATE",
        help="The rate to rule out: 1% of runs, or 2/day. Half of it is good enough.  [default: 5%]",
    ),
    option("--mtbf", type=WithUnit("amount", read_amount), help="The same, as runs or time between failures: 2h."),
    option("--fixed-build", is_flag=True, help="Use the demonstrate test, which accepts sooner if nothing fails."),
    option("--confidence", type=CONFIDENCE, help="How sure an accept must be.  [default: 95%]"),
    option("--alpha", type=SHARE, default=0.05, metavar="RISK", help="Of rejecting a good command."),
    option("--beta", type=SHARE, metavar="RISK", help="Of accepting a bad one: the rest of --confidence."),
    policy_file_option,
)
