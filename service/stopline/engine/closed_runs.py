"""What is kept of a run that has ended: its final status, and its line among the earlier runs."""

from typing import Any

from stopline.contract.codes import SIGNALS
from stopline.contract.plain_events import AnyEvent
from stopline.contract.status import Signal, Status
from stopline.contract.status_parts import EarlierRun, Sources
from stopline.engine.builds import BUILDS_KEPT
from stopline.engine.run import Run
from stopline.engine.silence import with_silence

_RUNS_KEPT = 5


def final_status(fields: dict[str, Any], close: AnyEvent) -> Status:
    if close.retire:
        fields["retired"] = {"note": close.note, "by": close.by}
        if fields["decision"] != "reject":
            fields["summary"] = f"Retired, so its campaign leaves it out. {fields['summary']}"
        if fields["decision"] == "continue":
            fields["reason"] = "retired"
    status = Status.model_validate(fields)
    status.sources = Sources(lost=status.sources.lost, waiting_failures=status.sources.waiting_failures)
    return status


def with_last_silence(final: Status, run: Run, heard: float | None) -> Status:
    """Closing must not be a way past a silent source."""
    silenced = with_silence(final, run, heard)
    return silenced.model_copy(update={"sources": final.sources})


def after_late_arrival(final: Status, claimed: int, reported_failures: bool) -> Status:
    """A closed run's decision stands, but a failure that it never weighed voids its guarantee."""
    code = "refused_after_close"
    others = [signal for signal in final.signals if signal.code != code]
    return final.model_copy(
        update={
            "refused": final.refused + claimed,
            "guaranteed": final.guaranteed and not reported_failures,
            "signals": [*others, Signal(code=code, message=SIGNALS[code])],
        }
    )


def builds_of(ended: dict[str, Any]) -> tuple[list[str], bool]:
    """Those that a run with this status tested, and whether its events can have named no others."""
    builds = [ended["build"]] if ended["build"] else [each["build"] for each in ended["builds"]]
    return builds, len(builds) < BUILDS_KEPT and not ended["set_aside"] and ended["arms"] is None


def earlier_runs(ended: dict[str, Any], reset: AnyEvent) -> list[dict[str, Any]]:
    """For the run that follows one with this status. More resets cannot push a reject out of the record."""
    fields = ended | {"note": reset.note, "by": reset.by}
    runs = [*ended["earlier_runs"], {name: fields[name] for name in EarlierRun.model_fields}]
    rejects = [each for each in runs[:-_RUNS_KEPT] if each["decision"] == "reject"]
    return rejects[-_RUNS_KEPT:] + runs[-_RUNS_KEPT:]
