"""Where components stand after a report, in a line each."""

from stopline.cli.text import note
from stopline.contract.status import Status
from stopline.presentation.trouble import trouble_first

_SHOWN = 10


def show_standing(statuses: list[Status]) -> None:
    for status in trouble_first(statuses)[:_SHOWN]:
        # Whoever reads "Accepted" in a job's log takes it that the gate will pass.
        held = status.decision == "accept" and not status.guaranteed
        lead = "Held: the stated risks are not guaranteed. " * (held and not status.summary.startswith("Held"))
        whose = f" (build {status.build})" if status.build else ""
        note(f"{status.key}{whose}: {lead}{status.summary}", "yellow" if held else None)
    if len(statuses) > _SHOWN:
        note(f"`stopline status` shows the other {len(statuses) - _SHOWN:,}.")
