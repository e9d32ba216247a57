"""One component: its verdict and what to do, then what fails and what was done, and last the statistics."""

from collections.abc import Callable, Iterator
from functools import partial

from stopline.contract.forecast import Forecast, Interval
from stopline.contract.gate import HOLDS
from stopline.contract.record import RunRecord
from stopline.contract.status import Status
from stopline.presentation.estimates import (
    arm_rates,
    chance,
    day,
    faults,
    is_share,
    new_kind_chance,
    power_law_figures,
    quotable,
    share,
    unseen_kinds,
)
from stopline.presentation.gate_answer import caveats, obstacles_of
from stopline.presentation.numbers import amount, counted, is_runs, number, per, rough
from stopline.web.page.actions import restore
from stopline.web.page.charts import failures_chart, statistical_charts
from stopline.web.page.gate_card import steps_list
from stopline.web.page.markup import Element, disclosure, element, with_code
from stopline.web.page.next_steps import needing_action, other_build
from stopline.web.page.policy_card import policy_card
from stopline.web.page.run_history import history_cards
from stopline.web.page.state import OTHER_BUILD, State, badge, chips, state_of, testing_left
from stopline.web.page.targets import mtbf_key, shown_so_far, target
from stopline.web.page.triage import Reader, ago, needs_full_token, triage_cards

_ONLOOKER = Reader()
_UNGUARANTEED = "The stated risks are not guaranteed for this run, and a release gate does not pass on its accept."


def component_view(record: RunRecord, now: float, reader: Reader = _ONLOOKER, anchor: str | None = None) -> Element:
    status = record.status
    state = state_of(status, record.last_heard, now, record.silent_after, reader.build)
    about = [f"Run {status.run}", *(["closed"] if status.closed else [])]
    if record.last_heard is not None:
        about.append(f"last event {ago(now - record.last_heard)}")
    heading = element(
        "header.heading",
        element("h2", element("bdi", status.component)),
        badge(state.tone, state.label),
        chips(state),
        element("p.aside", " · ".join(about)),
    )
    steps = None if reader.of_files else _next(state, now, reader.build)
    verdict = element(
        f"div.card.finding.{state.tone}", element("p.summary", status.summary), _warnings(status, steps is None), steps
    )
    cards = triage_cards(record, now, reader)
    if not reader.printed:  # a report has them before the line to sign, for every component
        undo = partial(restore, record) if reader.may_act and not status.closed else None
        cards += history_cards(status, record.dismissals, printed=False, restore=undo)
    why_none = "A closed run keeps its verdict, but no history to draw." if status.closed else "Nothing to draw yet."
    return element(
        "article.component",
        element("div.opening", heading, verdict, _figures(_key_figures(status)), mtbf_key([status])),
        failures_chart(record) or element("p.card.nothing", why_none),
        element("div.listings", cards, data_key="listings") if cards else None,
        needs_full_token(record, reader),
        _statistics(record, reader.printed),
        id=anchor,
        data_key=status.key,
        data_decision=status.decision,
    )


def _next(state: State, now: float, build: str | None) -> Element | None:
    status = state.status
    obstacles = list(obstacles_of(status, now))
    if build and OTHER_BUILD in state.flags and status.decision != "reject":
        obstacles.insert(0, other_build(status, build))
    parts = [
        element("div", None if each.text == status.summary else element("p", each.text), steps_list(each.steps))
        for obstacle in obstacles
        if (each := needing_action(obstacle, state, now)) and each.steps
    ]
    return element("div.obstacles", element("h3", "What to do next"), parts) if parts else None


def _statistics(record: RunRecord, printed: bool) -> Element:
    status, drawn = record.status, statistical_charts(record)
    cells = [*arm_rates(status), *(_forecast_cells(quotable(status.forecast), status) if status.forecast else ())]
    why = status.under_test and status.forecast and status.forecast.why_not.get("likely_exposure_to_accept")
    content = element(
        "div.statistics",
        _figures(cells) if cells else None,
        element("p.small.key-to", why) if why else None,
        element("div.charts", drawn, data_key="charts") if drawn else None,
        policy_card(status),
    )
    if printed:
        return element("section", element("h3.rubric", "Statistics"), content)
    return disclosure("statistics", "Statistics and policy", content)


def _warnings(status: Status, with_holds: bool) -> Element | None:
    """A hold is otherwise told under what to do next."""
    held = () if with_holds or status.decision == "reject" else HOLDS
    about_the_fit = () if status.under_test or not status.tested else ("poor_fit",)
    untold = ("chart_improvement", *held, *about_the_fit)  # good news is no warning, and the control chart has it
    lines = [each.message for each in status.signals if each.code not in untold] + caveats(status)
    if status.under_test and status.forecast and status.failures and status.arms is None:
        # Why there is no likely wait is for the statistics, unless a budget may run out first.
        names = ["likely_exposure_to_accept"] * bool(status.fit and status.policy.get("max_exposure")) + ["rate"]
        lines += [why for name in names if (why := status.forecast.why_not.get(name))]
    if not status.guaranteed and status.under_test and not any(map(status.has_signal, HOLDS)):
        lines.insert(0, _UNGUARANTEED)
    lines = list(dict.fromkeys(lines))
    return element("ul.warnings", [element("li", with_code(line)) for line in lines]) if lines else None


def _key_figures(status: Status) -> list[tuple[str, str, str]]:
    waiting = status.sources.waiting_exposure
    more = f"; {amount(waiting, status.unit)} more wait to count" if waiting else ""
    more = " in both arms together" * (status.arms is not None) + more
    cells = [
        ("Target", *target(status)),
        ("Shown so far", *shown_so_far(status)),
        ("Tested", amount(status.exposure, status.unit), f"with {counted(status.failures, 'failure')}{more}"),
    ]
    answer, detail = testing_left(status)
    if status.under_test and status.forecast and (soonest := status.forecast.soonest_accept_date):
        likely = status.forecast.likely_accept_date
        at_best = "if nothing fails" if likely == soonest else f"{day(soonest)} if nothing fails"
        cells.append(("Likely accept date", day(likely) if likely else answer, at_best))
    elif answer:
        cells.append(("Testing left", answer, detail))
    return cells


def _figures(cells: list[tuple[str, str, str]]) -> Element:
    return element(
        "dl.figures",
        [
            element("div", element("dt", name), element("dd", element("strong", value), element("span.small", note)))
            for name, value, note in cells
        ],
    )


def _forecast_cells(forecast: Forecast, status: Status) -> Iterator[tuple[str, str, str]]:
    unit, mission = status.unit, amount(forecast.mission or 0, status.unit)
    estimates: list[tuple[str, Interval | None, Callable[[float], str], Callable[[float], str]]] = [
        ("Runs that fail now", forecast.rate, share, share)
        if is_share(forecast, status)
        else ("Failure rate now", forecast.rate, lambda rate: per(rough(rate), unit), _short),
        ("Instantaneous MTBF", None if is_runs(unit) else forecast.mtbf, lambda gap: amount(rough(gap), unit), _short),
        ("Faults remaining", forecast.faults_remaining, faults, faults),
        (f"No failure in {mission}", forecast.reliability, chance, chance),
    ]
    if status.arms is None:  # a fit would pool the two arms
        yield from ((name, *_estimate(found, whole, bound)) for name, found, whole, bound in estimates if found)
    if status.fit and (growth := power_law_figures(status.fit, forecast.as_of.exposure)):
        cumulative = amount(rough(growth["cumulative_mtbf"]), unit)
        yield "Growth rate", f"{growth['growth_rate']:.2f}", f"cumulative MTBF {cumulative}"
    if (kinds := forecast.new_kinds) is not None:
        yield "Chance that the next failure is new", new_kind_chance(kinds).capitalize(), unseen_kinds(kinds)
        if kinds.next_failure:
            yield f"A new kind in {mission}", chance(kinds.within_mission), "from the kinds seen only once"


def _estimate(found: Interval, whole: Callable[[float], str], bound: Callable[[float], str]) -> tuple[str, str]:
    if found.estimate is None:
        limit = f"Over {whole(found.low)}" if found.low else f"Under {whole(found.high)}" if found.high else None
        return limit or "No estimate", "too few recent failures to estimate"
    if found.high is None:
        return whole(found.estimate), "the data set no upper limit to it"
    low, high = bound(found.low or 0), bound(found.high)
    return whole(
        found.estimate
    ), "at both ends of its 90% interval" if low == high else f"90% interval: {low} to {high}"


def _short(value: float) -> str:
    return number(rough(value))
