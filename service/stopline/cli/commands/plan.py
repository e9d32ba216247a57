"""`stopline plan`: check policies, and show their true risks and the testing they need."""

import json
import sys
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from stopline.cli.exits import BadInput
from stopline.cli.options import Number, Policies, WithUnit, json_option, option, policy_options
from stopline.cli.text import note, plain, say, say_json, warn
from stopline.contract.limits import MAX_EXPOSURE, MAX_RATE
from stopline.contract.units import conversion, read_amount, read_rate

if TYPE_CHECKING:
    from stopline.contract.policies import Policy
    from stopline.contract.policy_fields import PlannedCurve
    from stopline.planning.parts import Plan, Point, Request


class _Curve(click.ParamType):
    name = "curve"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> "PlannedCurve":
        from pydantic import ValidationError

        from stopline.contract.fields import explain
        from stopline.contract.policy_fields import PlannedCurve

        model, _, given = str(value).partition(":")
        try:
            pairs = [pair.split("=") for pair in given.split(",")]
            params = {name.strip(): float(figure) for name, figure in pairs}
            if len(params) < len(pairs):
                self.fail(f"{value!r} gives a parameter twice.", param, ctx)
            return PlannedCurve.model_validate({"model": model.strip(), "params": params})
        except ValidationError as error:
            self.fail(plain(explain(error)), param, ctx)
        except ValueError:
            self.fail(f"{value!r} is not a curve such as goel_okumoto:a=120,b=0.01.", param, ctx)


_TRUE_RATE = WithUnit("rate", read_rate, Number(0, MAX_RATE))
_HORIZON = WithUnit("exposure", read_amount, Number(1e-30, MAX_EXPOSURE))


class _Progress:
    """Silent for the first second. Then one line redrawn on a terminal, and a line every ten seconds elsewhere."""

    def __init__(self, label: str) -> None:
        self._label, self._live = label, sys.stderr.isatty()
        self._due, self._drawn = monotonic() + 1, False

    def __call__(self, done: float) -> None:
        if (now := monotonic()) < self._due:
            return
        self._due = now + (0.1 if self._live else 10)
        if self._live:
            self._drawn = True
            click.echo(f"\r\x1b[KPlanning {'━' * round(20 * done):·<20} {done:4.0%}", err=True, nl=False)
        else:
            note(f"Planning {self._label}: {done:.0%}")

    def clear(self) -> None:
        if self._drawn:
            click.echo("\r\x1b[K", err=True, nl=False)


@click.command()
@policy_options
@option("--check", is_flag=True, help="Only check the policies, and plan nothing.")
@option("--for", "key", metavar="CAMPAIGN/COMPONENT", help="Only the policy that this component would take.")
@option("--rate", "rates", type=_TRUE_RATE, multiple=True, metavar="RATE", help="A true rate to try: 0.01, 2/day, 1%.")
@option("--curve", "curves", type=_Curve(), multiple=True, help="A true curve to try: goel_okumoto:a=120,b=0.01.")
@option(
    "--runs",
    type=click.IntRange(10, 1_000_000),
    metavar="N",
    help="Simulated runs for each truth.  [default: 2,000, or fewer where they are slow]",
)
@option("--horizon", type=_HORIZON, metavar="EXPOSURE", help="Where simulated runs are left off.")
@option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="For the simulation.")
@json_option
def command(policies: Policies, check: bool, key: str | None, as_json: bool, **asked: Any) -> None:
    """Show each policy's true risks and the testing it needs, before any is done.

    The figures are exact for demonstrate and wald, and come from seeded simulation for growth, baseline and band. They
    allow for min_exposure and max_exposure. --rate and --curve may be repeated, and replace the usual truths. For
    compare, --rate is the control's.

    \b
      stopline plan --objective 0.05
      stopline plan --mtbf 500h --confidence 90% --fixed-build
      stopline plan --policy policy.toml --rate 0.01 --rate 0.02
      stopline plan --policy policy.toml --check
    """
    from stopline.cli.output.plans import checked_lines, label, plan_lines
    from stopline.planning.plans import cautions, plan

    chosen, unplanned = _chosen(policies, key), []
    for policy in chosen:
        for caution in cautions(policy):
            warn(f"{label(policy)}: {caution}")
    if check:
        for line in [json.dumps(_settings(policy)) for policy in chosen] if as_json else checked_lines(chosen):
            (say_json if as_json else say)(line)
        return
    requests = [_request(policy, **asked) for policy in chosen]
    for number, (policy, request) in enumerate(zip(chosen, requests, strict=True)):
        progress = _Progress(label(policy))
        try:
            found = plan(policy, request, progress)
        finally:
            progress.clear()
        if as_json:
            say_json(json.dumps(_fields(found, asked["seed"]), allow_nan=False))
        else:
            say(*[""] * bool(number), *plan_lines(found, asked["seed"]))
        if found.why_not and policy.rule().decides:
            unplanned.append(f"{label(policy)} is valid, but was not planned: {found.why_not}")
    if unplanned:
        raise BadInput("\n".join(unplanned))


def _chosen(policies: Policies, key: str | None) -> "list[Policy]":
    if not policies.all():
        raise click.UsageError("There is no policy to plan. Give --policy FILE or --objective RATE.")
    if key is None:
        return policies.all()
    if "/" not in key:
        raise click.UsageError(f"--for takes CAMPAIGN/COMPONENT, such as {'default/' + key!r}.")
    if (policy := policies.book().choose(key, None)) is None:
        raise BadInput(f"no policy matches {key!r}, so it would hold its campaign at continue")
    return [policy]


def _request(policy: "Policy", rates: tuple[float | str, ...], horizon: float | str | None, **rest: Any) -> "Request":
    """In the policy's own unit."""
    from stopline.contract.policy_spellings import written_rate_in
    from stopline.planning.parts import Request

    if (unit := policy.unit) is None or not policy.rule().decides:
        return Request()
    advice = " --for picks one policy." * bool(policy.match)
    try:
        in_unit = [written_rate_in(rate, unit) if isinstance(rate, str) else rate for rate in rates]
    except ValueError as error:
        raise click.BadParameter(f"{error}.{advice}", param_hint="--rate") from None
    if isinstance(horizon, str):
        size, its_unit = read_amount(horizon)
        if (factor := conversion(its_unit, unit)) is None:
            raise click.BadParameter(f"it is in {its_unit}, and the policy in {unit}.{advice}", param_hint="--horizon")
        horizon = size * factor
    return Request(in_unit, horizon=horizon, **rest)


def _settings(policy: "Policy") -> dict[str, Any]:
    return {"match": None, **policy.model_dump(), **policy.rule().derived_fields(), "max_exposure": policy.max_exposure}


def _fields(found: "Plan", seed: int) -> dict[str, Any]:
    fields = {**_settings(found.policy), "method": found.method, "why_not": found.why_not}
    fields["seed"] = seed if any(point.outcomes.runs for point in found.curve) else None
    for name, risk in (("true_alpha", found.alpha), ("true_beta", found.beta)):
        fields[name], fields[f"{name}_error"] = (risk.value, risk.error) if risk else (None, None)
    fields["soonest_accept"] = _finite(found.soonest_accept)
    for name, test in (("fixed_length", found.fixed), ("fixed_length_at_true_risks", found.fixed_at_true_risks)):
        fields[name] = test and test._asdict()
    for name, points in (("points", found.points), ("curve", found.curve)):
        fields[name] = [_point(point, found) for point in points]
    return fields


def _point(point: "Point", found: "Plan") -> dict[str, Any]:
    truth = point.truth
    fields = {"rate": truth.rate, "name": truth.name or None, "good_from": _finite(truth.good_from)}
    fields |= point.outcomes._asdict()
    if found.in_failures:
        fields |= {
            "rate": None,
            "multiple": truth.rate,
            "mean_exposure": None,
            "mean_failures": fields["mean_exposure"],
        }
    elif found.control_rate:
        fields |= {"rate": found.control_rate * (truth.rate or 0.0), "multiple": truth.rate}
    return fields


def _finite(value: float | None) -> float | None:
    return None if value == inf else value
