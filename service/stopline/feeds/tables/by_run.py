"""Dated tables in which each row is a run with its outcome, as a CI service lists them."""

from collections import Counter
from typing import Any

from stopline.feeds.errors import Warn
from stopline.feeds.names import as_severity, digest, printable, signatures
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables import dates
from stopline.feeds.tables.by_date import option_day
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.outcomes import read_outcomes

_IDS_REMEMBERED = 4096


class RunRows:
    """Each run is known by its id, as a report is, so a list of only the latest ones can be sent again and again."""

    def __init__(self, layout: Layout, options: ReadOptions, warn: Warn) -> None:
        assert layout.outcome is not None
        self._layout, self._options, self._warn, name = layout, options, warn, layout.position.grid.name
        self._days, order = dates.days(layout.position, options.date_order)
        self._failed = read_outcomes(layout.outcome)
        if layout.attempt and options.retries == "count":  # a run is tried again because it failed
            attempts = zip(self._failed, layout.attempt.rough_numbers(), strict=True)
            self._failed = [None if failed is None else failed or attempt > 1 for failed, attempt in attempts]
        first, last = option_day("--start", options.start, order), option_day("--end", options.end, order)
        self._within = [(first or day) <= day <= (last or day) for day in self._days]
        if outside := self._within.count(False):
            warn(f"{name}: {outside} row(s) before --start or after --end are left out")
        if unfinished := self._failed.count(None):
            warn(f"{name}: {unfinished} run(s) were cancelled, skipped or unfinished, and add nothing")
        self.ends: list[object] = []

    def fields(self, offsets: list[int]) -> list[dict[str, Any]]:
        layout, stamps = self._layout, self._layout.position.cells
        offsets = [offset for offset in offsets if self._within[offset] and self._failed[offset] is not None]
        # Within a day, only ISO times sort as text. Where the order is unknown, failures come first.
        offsets.sort(key=lambda row: (self._days[row], stamps[row] * (stamps[row][4:5] == "-"), not self._failed[row]))
        if len(offsets) > _IDS_REMEMBERED:
            self._warn(
                f"{layout.position.grid.name}: has more runs than the {_IDS_REMEMBERED:,} that a service remembers, "
                "so it would count again if sent again; next time give --start"
            )
        self.ends += [self._days[offset] for offset in offsets[:1] + offsets[-1:]]
        events, seen = [], Counter[tuple[str, bool | None]]()
        for offset in offsets:
            name, failed = layout.key.cells[offset] if layout.key else stamps[offset], self._failed[offset]
            seen[name, failed] += 1
            run_id = digest(self._options.run_id or "", name, self._days[offset], seen[name, failed])
            fields = {"type": "progress", "elapsed": 1.0, "failures": int(bool(failed)), "id": f"run-{run_id}"}
            if failed and layout.signature and (what := printable(layout.signature.cells[offset])):
                fields["signature"] = signatures([what])
            if failed and layout.severity:
                fields["severity"] = as_severity(layout.severity.cells[offset])
            events.append(fields)
        return events
