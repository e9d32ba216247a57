"""A run's record: what charts and triage need, beyond its status."""

from collections import Counter, defaultdict

from stopline.contract.forecast import Point
from stopline.contract.record import Dates, FailureRow, RunRecord, SignatureRow, SourceRow, Stretch
from stopline.contract.status import Status
from stopline.contract.status_parts import Dismissal
from stopline.contract.units import conversion
from stopline.contract.work_calendar import WorkCalendar
from stopline.engine.assessment import Assessment
from stopline.engine.describe import dismissal_fields
from stopline.engine.dismissals import failure_id
from stopline.engine.history import Weighed
from stopline.engine.path import path_point, sample
from stopline.engine.run import Run
from stopline.engine.steps import Labels
from stopline.engine.totals import Seen

_NAMES_WITH_A_SIGNATURE = 5
_NOT_TALLIED = ("dismissed", "quarantine", "severity")


def run_record(
    status: Status, run: Run | None, last_heard: float | None, now: float | None, calendar: WorkCalendar | None
) -> RunRecord:
    if run is None:
        return RunRecord(
            status=status, times=[], stretches=[], path=[], last_heard=last_heard, dismissals=status.dismissals
        )
    assessment, failures = run.assessment, [_failure_row(each) for each in run.history.weighed()[1]]
    log, decider = assessment.log, assessment.decider
    counted = zip(log.starts, log.ends, log.counts, strict=True)
    stretches = [Stretch(start=0.0, end=0.0, failures=log.at_zero)] if log.at_zero else []
    stretches += [Stretch(start=start, end=end, failures=int(count)) for start, end, count in counted]
    path = [
        path_point(sample(Assessment(run.rule).decider, 0.0, 0)),
        *assessment.path.points(),
        path_point(sample(decider, assessment.exposure, assessment.failures)),
    ]
    accepted = decider.accepted_at
    return RunRecord(
        status=status,
        times=list(log.times),
        stretches=stretches,
        path=path,
        accepted_at=Point(exposure=accepted[0], failures=accepted[1]) if accepted else None,
        last_heard=last_heard,
        sources=_source_rows(run, now),
        failures=failures,
        signatures=_signature_rows(run.history.fold.counting.signatures.seen, failures),
        dismissals=[Dismissal.model_validate(each) for each in dismissal_fields(run)],
        dates=_dates(run, calendar),
    )


def _dates(run: Run, calendar: WorkCalendar | None) -> Dates | None:
    if calendar is None or (to_days := conversion(run.positions.unit, "days")) is None:
        return None
    return Dates(
        origin=calendar.origin,
        workdays=calendar.workdays,
        holidays=list(calendar.holidays),
        days_at_start=run.positions.origin * to_days,
        days_per_unit=to_days,
    )


def _failure_row(failure: Weighed) -> FailureRow:
    report, labels = failure.report, failure.report.labels or Labels()
    return FailureRow(
        id=failure_id(report, failure.number),
        position=failure.position,
        failures=report.failures,
        counted=failure.weight.counted,
        left_out=failure.weight.left_out,
        source=labels.source,
        build=labels.build,
        signatures=list(labels.signatures),
        severity=labels.severity,
        incident=labels.incident,
        arm=labels.arm,
        link=labels.link,
    )


def _signature_rows(tallied: dict[str, Seen], failures: list[FailureRow]) -> list[SignatureRow]:
    kept: defaultdict[str, list[FailureRow]] = defaultdict(list)
    left_out: Counter[str] = Counter()
    for failure in reversed(failures):
        for signature in failure.signatures:
            kept[signature].append(failure)
            if failure.left_out in _NOT_TALLIED:
                left_out[signature] += failure.failures if len(failure.signatures) == 1 else 1
    rows = []
    for signature in dict.fromkeys([*tallied, *left_out]):
        latest, seen = kept.get(signature, []), tallied.get(signature)
        positions = [*(each.position for each in latest), *((seen.first, seen.last) if seen else ())]
        rows.append(
            SignatureRow(
                signature=signature,
                failures=seen.failures if seen else 0,
                left_out=left_out[signature],
                first_seen=min(positions),
                last_seen=max(positions),
                builds=list(dict.fromkeys(each.build for each in latest if each.build))[:_NAMES_WITH_A_SIGNATURE],
                sources=list(dict.fromkeys(each.source for each in latest if each.source))[:_NAMES_WITH_A_SIGNATURE],
                link=next((each.link for each in latest if each.link), None),
            )
        )
    return sorted(rows, key=lambda row: (-row.failures, -row.left_out, row.signature))


def _source_rows(run: Run, now: float | None) -> list[SourceRow]:
    sources, awaited = run.sources, run.sources.awaited()
    rows = []
    for source in (*sources.open.values(), *reversed(sources.ended.values())):
        shards, silent = source.shards, now is not None and source.silent(now, sources.usual_wait)
        rows.append(
            SourceRow(
                source=source.name,
                state=source.state,
                exposure=source.exposure,
                failures=source.failures,
                build=source.build,
                awaited=silent or source.name in awaited,
                parts_awaited=[f"{part}/{shards.count}" for part in shards.awaited()] if shards else [],
                since=source.since,
                last_heard=source.last_heard,
                silent=silent,
                stands_out=source.name in sources.standing_out,
                settled_by=source.settled_by,
                settled_note=source.settled_note,
            )
        )
    return rows
