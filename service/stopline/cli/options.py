"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click
from click.core import ParameterSource

from stopline.cli.text import warn
from stopline.contract.limits import MAX_RATE, MIN_RATE
from stopline.contract.units import duration_in, read_amount, read_percentage, read_rate

if TYPE_CHECKING:
    from stopline.contract.policies import Policy
    from stopline.engine.policy_book import PolicyBook
    from stopline.feeds import ReadOptions
    from stopline.feeds.policy_choice import PolicyChoice

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option(*names: str, **settings: Any) -> Callable[[Command], Command]:
    """A click option that is also a variable, named for its first long flag: --data-dir is STOPLINE_DATA_DIR."""
    flag = next(name for name in names if name.startswith("--")).partition("/")[0]
    settings.setdefault("envvar", "STOPLINE_" + flag[2:].replace("-", "_").upper())
    settings.setdefault("show_default", settings.get("default") not in (None, False, ()))
    return click.option(*names, **settings)


def typed(name: str) -> bool:
    """Whether the parameter was given on the command line, and not by a variable or its default."""
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def grouped(name: str, build: Callable[..., Any], *options: Decorator) -> Decorator:
    """Several options that reach the command as one argument, `name`: what `build` makes of their values."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gather(*arguments: Any, **values: Any) -> Any:
            group = build(**{member: values.pop(member) for member in members})
            return command(*arguments, **values, **{name: group})

        earlier = len(getattr(gather, "__click_params__", ()))
        for add in reversed(options):
            add(gather)
        members = [parameter.name for parameter in gather.__click_params__[earlier:]]  # type: ignore[attr-defined]
        return gather

    return decorate


class Number(click.FloatRange):
    """A finite number within bounds. Click's own range lets NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        converted = super().convert(value, param, ctx)
        if not math.isfinite(converted):
            self.fail(f"{value!r} is not a finite number.", param, ctx)
        return converted

    def _describe_range(self) -> str:
        # Click prints this in --help, where bounds like 1e-30 are noise.
        return "" if self.max is not None and self.max > 1e9 else super()._describe_range()

    def fail(self, message: str, param: click.Parameter | None = None, ctx: click.Context | None = None) -> Any:
        super().fail(message.replace("range .", f"range {super()._describe_range()}."), param, ctx)


class Duration(click.ParamType):
    """Seconds, or an amount with its unit, such as 90s, 15m or 2h."""

    name = "duration"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            seconds = duration_in(value, "seconds") if str(value)[-1:].isalpha() else float(value)
        except ValueError:
            seconds = math.nan
        if not 0 <= seconds <= 1e9:
            self.fail(f"{value!r} is not a duration such as 30, 90s, 15m or 2h.", param, ctx)
        return seconds


class Share(click.ParamType):
    """A number or a percentage: above 0, `least` at least, and below 1."""

    name = "share"

    def __init__(self, least: float, example: str) -> None:
        self._least, self._example = least, example

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            share = float(value)
        except ValueError:
            share = read_percentage(value) or math.nan
        if not (share > 0 and self._least <= share < 1):
            span = f"between {self._least:.0%} and 100%"
            self.fail(f"{value!r} is not a share {span}, such as {self._example}.", param, ctx)
        return share


class WithUnit(click.ParamType):
    """A number, or text with a unit in it. That is checked here and stays text, until the policy is known."""

    def __init__(self, name: str, read: Callable[[str], tuple[float, str | None]], size: Number | None = None) -> None:
        self.name, self._read, self._size = name, read, size or RATE

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float | str:
        with suppress(ValueError):
            return float(self._size.convert(float(value), param, ctx))
        try:
            self._size.convert(self._read(value)[0], param, ctx)
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)
        return str(value)


RATE = Number(MIN_RATE, MAX_RATE)
RATE_WITH_UNIT = WithUnit("rate", read_rate)
SHARE = Share(0.0, "2% or 0.02")
CONFIDENCE = Share(0.5, "90% or 0.9")

json_option = option("--json", "as_json", is_flag=True, help="Print JSON Lines, and nothing else, on standard output.")

allow_unguaranteed_option = option(
    "--allow-unguaranteed", is_flag=True, help="Pass an accept even if its stated risks may not hold."
)


class Policies(NamedTuple):
    """What --policy, --objective and the options that go with it say."""

    entries: "list[Policy]"  # the file's, in order
    fallback: "Policy | None"  # --objective's
    unit: str | None  # --unit, as given
    objective: float | str | None = None  # as given: text if it has a unit of its own
    mtbf: float | str | None = None  # the same

    def book(self) -> "PolicyBook":
        from stopline.engine.policy_book import PolicyBook

        return PolicyBook(self.entries, self.fallback)

    def choice(self, warn: Callable[[str], None] = warn) -> "PolicyChoice":
        from stopline.feeds.policy_choice import PolicyChoice

        return PolicyChoice(self.book(), warn, self.unit, self.objective, self.mtbf)

    def all(self) -> "list[Policy]":
        return [*self.entries, *([self.fallback] if self.fallback else [])]

    def applied_to(self, options: "ReadOptions") -> "ReadOptions":
        """The reading options, with --unit as the unit of tables."""
        return replace(options, unit=self.unit)


def make_policy(**fields: Any) -> "Policy":
    """A policy from options' values. Those that are None are left out."""
    from pydantic import ValidationError

    from stopline.contract.fields import explain
    from stopline.contract.policies import Policy

    try:
        return Policy.model_validate({name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        raise click.UsageError(explain(error)) from None


def read_policy_file(path: Path | None) -> "list[Policy]":
    if path is None:
        return []
    from stopline.feeds.policy_file import read_policies

    return list(read_policies(path, warn))


def _policies(
    policy: Path | None,
    objective: float | str | None,
    mtbf: float | str | None,
    confidence: float | None,
    fixed_build: bool,
    unit: str | None,
) -> Policies:
    if objective is not None and mtbf is not None:
        if typed("objective") == typed("mtbf"):
            raise click.UsageError("--mtbf is another way to give --objective, so give only one of them.")
        objective, mtbf = (objective, None) if typed("objective") else (None, mtbf)
    if objective is None and mtbf is None:
        for flag in ("--confidence", "--fixed-build"):
            if typed(flag[2:].replace("-", "_")):
                raise click.UsageError(f"{flag} goes with --objective or --mtbf. A policy file has its own fields.")
        return Policies(read_policy_file(policy), None, unit)
    test = "demonstrate" if fixed_build else "growth"
    fallback = make_policy(test=test, objective=objective, mtbf=mtbf, confidence=confidence, unit=unit)
    return Policies(read_policy_file(policy), fallback, unit, objective, mtbf)


policy_file_option = option("--policy", type=click.Path(path_type=Path), metavar="FILE", help="Policies, as TOML.")

# Gives the command `policies: Policies`.
policy_options = grouped(
    "policies",
    _policies,
    policy_file_option,
    option(
        "--objective", type=RATE_WITH_UNIT, metavar="RATE", help="The failure rate to get below: 0.05, 2/day, 1.5%."
    ),
    option("--mtbf", type=WithUnit("amount", read_amount), help="The same, as a mean time between failures: 500h."),
    option("--confidence", type=CONFIDENCE, help="How sure an accept must be.  [default: 95%]"),
    option("--fixed-build", is_flag=True, help="No fault is being fixed: run the demonstrate test, and not growth."),
    option("--unit", metavar="UNIT", help="The unit of exposure.  [default: the objective's own, or hours]"),
)
