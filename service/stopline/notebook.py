"""`stopline.analyze`: the service's verdicts on data at hand, from whatever form a notebook holds it in."""

import html
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from stopline.analysis import Analysis
from stopline.contract.events import Event
from stopline.contract.fields import DEFAULT_CAMPAIGN, explain
from stopline.contract.parsing import parse_event
from stopline.contract.policies import Policy
from stopline.contract.status import Status
from stopline.engine.policy_book import PolicyBook
from stopline.feeds import ReadOptions, read_events
from stopline.feeds.errors import Warn
from stopline.feeds.pace import Pace
from stopline.feeds.policy_choice import PolicyChoice
from stopline.feeds.policy_file import read_policies

FilePath = str | os.PathLike[str]
PolicyFields = Policy | Mapping[str, Any]

_UNNAMED = "system"


class Findings(Analysis):
    """An analysis that shows itself as a table in a notebook."""

    def __getitem__(self, name: str) -> Status:
        """The status of a component, by its name or as campaign/component."""
        named = [status for status in self.statuses if status.component == name]
        if (status := self.status(name) or (named[0] if len(named) == 1 else None)) is None:
            raise KeyError(name)
        return status

    def __iter__(self) -> Iterator[Status]:
        return iter(self.statuses)

    def _repr_html_(self) -> str:
        def row(tag: str, *cells: str) -> str:
            return "".join(
                ["<tr>", *(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells), "</tr>"]
            )

        rows = [
            row("td", s.key, s.decision, f"{s.failures:,}", f"{s.exposure:.6g} {s.unit}", s.summary)
            for s in self.statuses
        ]
        return f"<table>{row('th', 'Component', 'Decision', 'Failures', 'Exposure', 'Summary')}{''.join(rows)}</table>"


def analyze(
    data: FilePath | Iterable[FilePath] | Iterable[Event | Mapping[str, Any]] | Iterable[float],
    policy: PolicyFields | Iterable[PolicyFields] | FilePath | None = None,
    *,
    objective: float | str | None = None,
    unit: str | None = None,
    **options: Any,
) -> Findings:
    """Put failures to a test, with no service. The verdicts are those that a service would give.

    `data` is a path, several paths, events (dicts or `Event`s), or cumulative failure times. `policy` is a dict, a
    `Policy`, a list of either, or the path of a policy file; `objective`, such as 0.05 or "2/day", stands for a
    `growth` policy. `options` are those of `stopline analyze`, such as `component`, `sheet` or `end`.

    Bad input raises ValueError. The command's warnings are Python warnings. A refused event is among `dead_letters`.
    """
    doubts: list[str] = []
    try:
        choice, paces = _choice(_policies(policy, doubts.append), objective, unit, doubts.append), dict[str, Pace]()
        events = _events(data, ReadOptions(unit=unit, **options), doubts.append, paces)
        choice.learn_units(events)
        findings = Findings(choice)
        for event in events:
            findings.add(event)
        findings.date_forecasts(paces, doubts.append)
        if refused := findings.dead_letters:
            doubts.append(f"events refused: {len(refused):,}. The first, {refused[0].origin}: {refused[0].cause}")
        return findings
    finally:
        # From here they point at the caller's line. Python shows a warning only once for each line that it points at.
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)


def _choice(entries: list[Policy], objective: float | str | None, unit: str | None, warn: Warn) -> PolicyChoice:
    if objective is None:
        return PolicyChoice(PolicyBook(entries), warn)
    with suppress(ValueError):  # or else it names its own unit
        objective = float(objective)
    return PolicyChoice(PolicyBook(entries, _policy({"objective": objective, "unit": unit})), warn, unit, objective)


def _policies(given: PolicyFields | Iterable[PolicyFields] | FilePath | None, warn: Warn) -> list[Policy]:
    if isinstance(given, str | os.PathLike):
        return list(read_policies(Path(given), warn))
    if isinstance(given, Real):
        raise TypeError("give a bare rate as objective=")
    return [_policy(each) for each in ([given] if isinstance(given, Policy | Mapping) else given or ())]


def _policy(fields: PolicyFields) -> Policy:
    try:
        return fields if isinstance(fields, Policy) else Policy.model_validate(dict(fields))
    except ValidationError as error:
        raise ValueError(f"policy: {explain(error, Policy.model_fields)}") from None


def _events(data: Any, options: ReadOptions, warn: Warn, paces: dict[str, Pace]) -> list[Event]:
    if hasattr(data, "columns"):
        raise TypeError("give one column of failure times, or the rows as events: frame.to_dict('records')")
    items: list[Any] = [data] if isinstance(data, str | os.PathLike | Event | Mapping) else list(data)
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        batches = read_events(list(map(os.fspath, items)), options, warn, paces=paces)
        return [event for batch in batches for event in batch]
    names = {"campaign": options.campaign or DEFAULT_CAMPAIGN, "component": options.component or _UNNAMED}
    if all(isinstance(item, Real) and not isinstance(item, bool) for item in items):
        items = _from_times([float(item) for item in items], options)
    elif options.start is not None or options.end is not None:
        raise ValueError("`start` and `end` go with failure times or files; among events, use a start or a progress")
    events = []
    for number, item in enumerate(items, 1):
        try:
            events.append(item if isinstance(item, Event) else parse_event({**names, **item}))
        except (TypeError, ValueError) as error:
            raise ValueError(f"item {number}: {error}") from None
    return events


def _from_times(times: list[float], options: ReadOptions) -> list[dict[str, Any]]:
    if times != sorted(times):
        # Sorting would quietly turn gaps between failures into a wrong history.
        raise ValueError("failure times must not decrease. Sort them; or if they are gaps, add them up first")
    fields: list[dict[str, Any]] = [{"at": time} for time in times]
    if options.start is not None:
        fields.insert(0, {"type": "start", "at": float(options.start)})
    if options.end is not None:
        if times and float(options.end) < times[-1]:
            raise ValueError(f"`end` ({options.end}) is before the last failure ({times[-1]:g})")
        fields.append({"type": "progress", "at": float(options.end)})
    return [each | {"unit": options.unit} for each in fields]
