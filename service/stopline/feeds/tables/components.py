"""Which campaign and component each row belongs to."""

import re
import unicodedata
from collections import Counter, defaultdict

from stopline.contract.fields import DEFAULT_CAMPAIGN
from stopline.feeds.errors import Warn, listed, shown
from stopline.feeds.names import usable_name
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.grid import MANY, Column
from stopline.feeds.tables.layout import Layout
from stopline.feeds.tables.vocabulary import key_of

Owner = tuple[str, str]  # campaign and component


def rows_by_owner(layout: Layout, options: ReadOptions, warn: Warn) -> dict[Owner, list[int]]:
    """The offsets of each component's rows, in the file's order. A row that names several belongs to each."""
    grid, size = layout.position.grid, len(layout.position.cells)
    campaign, component = options.campaign or DEFAULT_CAMPAIGN, options.component or usable_name(grid.stem) or "table"
    if not size:
        return {(campaign, component): []}
    campaigns = _names([layout.campaign] if layout.campaign else [], size, warn)
    components = _names(layout.components, size, warn)
    for name, column, named in (("campaign", layout.campaign, campaigns), ("component", layout.components, components)):
        given = getattr(options, name)
        if column and given and any(names and names != (given,) for names in named):
            warn(f"{grid.name}: rows keep their own {name} despite --{name}; to pool them, give --{name}-column none")
        if any(named) and not all(named) and not given:
            first, offset = column[0] if isinstance(column, list) else column, named.index(())
            assert first is not None
            # Trackers are full of bugs that nobody has sorted yet. Anywhere else, a blank is a slip.
            if layout.kind != "date" or name == "campaign":
                raise first.error(offset, f"the cell is empty; fill it in, or name such rows' {name} with --{name}")
            warn(f"{grid.name}: {named.count(())} row(s) name no component, and count against {shown(component)}")
    owners: dict[Owner, list[int]] = defaultdict(list)
    if not layout.campaign and not layout.components:
        return {(campaign, component): list(range(size))}
    for offset in range(size):
        for own_campaign in campaigns[offset] or [campaign]:
            if "/" in own_campaign and layout.campaign:
                raise layout.campaign.error(offset, f"a campaign's name cannot hold '/', as {shown(own_campaign)} does")
            for own_component in components[offset] or [component]:
                owners[own_campaign, own_component].append(offset)
    return dict(sorted(owners.items()))


def _names(columns: list[Column], size: int, warn: Warn) -> list[tuple[str, ...]]:
    if not columns:
        return [()] * size
    in_cell: dict[str, list[str]] = {}
    uses: Counter[str] = Counter()
    for column in columns:
        # Jira's workbooks list a bug's components in one cell.
        between = f"[{MANY},;]" if key_of(column.title) == "components" else MANY
        for offset, cell in enumerate(column.cells):
            if cell not in in_cell:
                try:
                    in_cell[cell] = list(filter(None, map(usable_name, re.split(between, cell))))
                except ValueError as error:
                    raise column.error(offset, str(error)) from None
            uses.update(in_cell[cell])
    usual = _usual_spellings(uses, columns[0].grid.name, warn)
    rows = zip(*(column.cells for column in columns), strict=True)
    return [tuple(dict.fromkeys(usual[name] for cell in cells for name in in_cell[cell])) for cells in rows]


def _usual_spellings(uses: Counter[str], table: str, warn: Warn) -> dict[str, str]:
    """A name typed in another letter case must not take a failure away from its component."""
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in uses:
        spellings[unicodedata.normalize("NFKC", name).casefold().rstrip(".")].append(name)
    usual: dict[str, str] = {}
    for names in spellings.values():
        names.sort(key=lambda name: (-uses[name], len(name.encode()), name.swapcase()))
        usual |= dict.fromkeys(names, names[0])
        if len(names) > 1:
            warn(f"{table}: {listed(names[1:])} is read as {shown(names[0])}")
    return usual
