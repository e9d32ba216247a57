"""A run's status, as JSON has it and in the contract's order."""

from itertools import islice

from stopline.contract.codes import SIGNALS
from stopline.contract.status_parts import Sources
from stopline.contract.work_calendar import WorkCalendar
from stopline.engine.assessment import Assessment
from stopline.engine.estimates import Fields
from stopline.engine.forecasts import forecast_fields
from stopline.engine.run import Run
from stopline.engine.signals import NAMES_SHOWN, signals
from stopline.presentation.summary import summary
from stopline.presentation.summary_notes import with_notes
from stopline.rules.compare import CompareEvidence
from stopline.rules.evidence import Arms

_DISMISSALS_SHOWN = 20
_NO_SOURCES = Sources().model_dump()


def status_fields(
    campaign: str, component: str, number: int, run: Run, closed: bool, calendar: WorkCalendar | None = None
) -> Fields:
    now, left_out = run.assessment, run.history.fold.counting.left_out
    now.estimates.examine()
    decider, t = now.decider, now.exposure
    accept, reject = decider.values(t)
    accept_line, reject_line = decider.lines(t)
    fields: Fields = {
        "campaign": campaign,
        "component": component,
        "run": number,
        "test": run.policy.test,
        "policy": run.policy_fields,
        "unit": run.positions.unit,
        "decision": decider.decision,
        "reason": run.reason(closed),
        "summary": "",
        "guaranteed": run.guaranteed(),
        "closed": closed,
        "exposure": t,
        "failures": now.all_failures,
        "refused": now.refused,
        "decided_at": decider.decided_at and {"exposure": decider.decided_at[0], "failures": decider.decided_at[1]},
        "evidence": {
            "accept": None if accept is None else {"value": accept, "threshold": decider.evidence.accept_threshold},
            "reject": None if reject is None else {"value": reject, "threshold": decider.reject_threshold()},
        },
        "accept_line": accept_line,
        "reject_line": reject_line,
        "fit": now.estimates.shown_fit,
        "forecast": forecast_fields(run, closed, calendar),
        "signals": [{"code": code, "message": SIGNALS[code] + more} for code, more in signals(run).items()],
        "build": run.builds.pinned,
        "builds": _builds(run) if run.builds.named else [],
        "set_aside": run.builds.set_aside,
        "sources": _sources(run) if run.sources.active else _NO_SOURCES,
        "dismissed": left_out.get("dismissed", 0),
        "left_out": dict(left_out),
        "dismissals": dismissal_fields(run)[0 if closed else -_DISMISSALS_SHOWN :] if run.history.amendments else [],
        "without_dismissals": run.history.undismissed and _outcome(run, run.history.undismissed.assessment, closed),
        "earlier_runs": run.earlier_runs,
        "retired": None,
        "arms": _arms(decider.evidence.tested) if isinstance(decider.evidence, CompareEvidence) else None,
    }
    fields["summary"] = with_notes(summary(fields, run.rule), fields)
    return fields


def dismissal_fields(run: Run) -> list[Fields]:
    amendments = run.history.amendments
    restored = {each.target: place for place, each in enumerate(amendments) if each.type == "restore"}
    return [
        {
            "type": each.type,
            "target": {each.target[0]: each.target[1]},
            "note": each.note,
            "by": each.by,
            "ongoing": each.ongoing,
            "failures": each.failures,
            "exposure": each.position,
            "active": place > restored.get(each.target, -1),
        }
        for place, each in enumerate(amendments)
    ]


def _sources(run: Run) -> Fields:
    sources, awaited = run.sources, run.sources.awaited()
    return {
        "open": len(sources.open),
        "lost": sources.lost,
        "awaited": list(islice(awaited, NAMES_SHOWN)),
        "awaited_count": len(awaited),
        "awaited_since": None,
        "silent": [],
        "waiting_failures": run.assessment.decider.waiting,
        "waiting_exposure": sources.rounds.waiting_exposure(),
    }


def _arms(tested: Arms) -> Fields:
    def arm(exposure: float, failures: int) -> Fields:
        return {"exposure": exposure, "failures": failures, "rate": failures / exposure if exposure else None}

    return {
        "control": arm(tested.control_exposure, tested.control_failures),
        "candidate": arm(tested.candidate_exposure, tested.candidate_failures),
    }


def _builds(run: Run) -> list[Fields]:
    counted, ruled_out = run.history.fold.counting.by_build, run.assessment.decider.evidence.ruled_out
    own_share = run.assessment.decider.evidence.tested_share()
    rows = []
    for build, (since, reported) in sorted(run.builds.named.items(), key=lambda named: named[1][0]):
        failures, void = counted.get(build, (0, 0.0))
        exposure = max(reported - void, 0.0)
        by_end = ruled_out(since + exposure / own_share)
        allowed = None if by_end is None else by_end - (ruled_out(since) or 0.0)
        rows.append({"build": build, "exposure": exposure, "failures": failures, "allowed": allowed, "since": since})
    return rows


def _outcome(run: Run, of: Assessment, closed: bool) -> Fields:
    decision, reason = of.decider.decision, run.reason(closed, of)
    return {"decision": decision, "reason": reason, "failures": of.all_failures, "exposure": of.exposure}
