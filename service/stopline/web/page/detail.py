"""One component: its verdict in plain words, its figures, its charts and its policy."""

from collections.abc import Callable, Iterator

from stopline.contract.forecast import Forecast, Interval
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
    share,
    shown_by,
    unseen_kinds,
)
from stopline.presentation.numbers import age, amount, counted, is_runs, number, per, rough
from stopline.web.page.charts import charts
from stopline.web.page.markup import Element, element, with_code
from stopline.web.page.overview import evidence_bars
from stopline.web.page.policy_card import policy_card
from stopline.web.page.state import State, badge, chips, state_of, testing_left

_UNGUARANTEED = "The stated risks are not guaranteed for this run, and a release gate does not pass on its accept."


def component_view(record: RunRecord, now: float, anchor: str | None = None) -> Element:
    status = record.status
    state = state_of(status, record.last_heard, now, record.silent_after)
    about = [f"{status.test} test", f"run {status.run}", *(["closed"] if status.closed else [])]
    if record.last_heard is not None:
        quiet = now - record.last_heard
        about.append("last event " + (f"{age(quiet)} ago" if quiet >= 60 else "under a minute ago"))
    heading = element(
        "header.heading",
        element("h2", element("bdi", status.component)),
        badge(state.tone, state.label),
        chips(state.flags),
        element("p.aside", " · ".join(about)),
    )
    verdict = element(
        f"div.card.finding.{state.tone}",
        element("div", element("p.summary", status.summary), _warnings(state)),
        evidence_bars(status),
    )
    drawn = charts(record)
    why_none = "A closed run keeps its verdict, but no history to draw." if status.closed else "Nothing to draw yet."
    return element(
        "article.component",
        element("div.opening", heading, verdict, _figures(status)),
        element("div.charts", drawn) if drawn else element("p.card.nothing", why_none),
        policy_card(status),
        id=anchor,
        data_key=status.key,
        data_decision=status.decision,
    )


def _warnings(state: State) -> Element | None:
    status = state.status
    lines = [signal.message for signal in status.signals]
    if status.under_test and status.forecast and (why := status.forecast.why_not.get("likely_exposure_to_accept")):
        lines.append(why)
    if status.forecast and status.fit and (why := status.forecast.why_not.get("rate")) and why not in lines:
        lines.append(why)
    if not status.guaranteed and status.tested:
        lines.insert(0, _UNGUARANTEED)
    if state.silent_for is not None:
        lines.insert(0, f"No event has come for {age(state.silent_for)}. Silence adds no exposure: check the rig.")
    return element("ul.warnings", [element("li", with_code(line)) for line in lines]) if lines else None


def _figures(status: Status) -> Element:
    cells = []
    if bound := shown_by(status):
        cells.append((f"Shown: {bound[0]}", bound[1].capitalize(), bound[2]))
    cells.append(("Tested", amount(status.exposure, status.unit), f"with {counted(status.failures, 'failure')}"))
    cells += arm_rates(status)
    if status.under_test:
        cells.append(("Testing left", *testing_left(status)))
    if status.forecast is not None:
        cells += _forecast_cells(status.forecast, status)
    return element(
        "dl.figures",
        [
            element("div", element("dt", name), element("dd", element("strong", value), element("span.small", note)))
            for name, value, note in cells
        ],
    )


def _forecast_cells(forecast: Forecast, status: Status) -> Iterator[tuple[str, str, str]]:
    unit, mission = status.unit, amount(forecast.mission or 0, status.unit)
    if status.under_test and (soonest := forecast.soonest_accept_date):
        likely = forecast.likely_accept_date
        yield "Likely accept date", day(likely) if likely else "No estimate", f"{day(soonest)} if nothing fails"
    estimates: list[tuple[str, Interval | None, Callable[[float], str], Callable[[float], str]]] = [
        ("Runs that fail now", forecast.rate, share, share)
        if is_share(forecast, status)
        else ("Failure rate now", forecast.rate, lambda rate: per(rough(rate), unit), _short),
        ("Between failures", None if is_runs(unit) else forecast.mtbf, lambda gap: amount(rough(gap), unit), _short),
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
        bounds = f"{bound(found.low or 0)} or more"
    else:
        bounds = " to ".join(dict.fromkeys([bound(found.low or 0), bound(found.high)]))
    return whole(found.estimate), f"90% interval: {bounds}"


def _short(value: float) -> str:
    return number(rough(value))
