"""From a table's cells to its events."""

from stopline.contract.events import Event
from stopline.contract.parsing import parse_event
from stopline.feeds.errors import InputError, Warn
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.by_date import DatedRows
from stopline.feeds.tables.by_exposure import TimedRows
from stopline.feeds.tables.components import rows_by_owner
from stopline.feeds.tables.grid import Grid
from stopline.feeds.tables.layout import find_layout
from stopline.feeds.tables.series import event_fields


def table_events(grid: Grid, options: ReadOptions, warn: Warn) -> list[Event]:
    """Each component's events in order of position. The same failures give the same events in any layout."""
    layout = find_layout(grid, options, warn)
    rows = DatedRows(layout, options, warn) if layout.kind == "date" else TimedRows(layout, options, warn)
    if not layout.position.cells:
        warn(f"{grid.name}: there are no rows below the header")
    events = []
    for (campaign, component), offsets in rows_by_owner(layout, options, warn).items():
        names = {"campaign": campaign, "component": component, "unit": rows.unit}
        series = rows.series(offsets)
        try:
            events += [parse_event(names | fields) for fields in event_fields(series, options.run_id)]
        except ValueError as error:
            raise InputError(f"{grid.name}: {error}") from None
    return events
