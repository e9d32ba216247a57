"""A table's columns below its header, found by option or by title."""

from collections.abc import Iterator, Sequence

from stopline.feeds.errors import InputError, Warn, listed, shown
from stopline.feeds.options import ReadOptions
from stopline.feeds.tables.dates import readings
from stopline.feeds.tables.grid import Column, Grid
from stopline.feeds.tables.header import body_rows, find_header, named_columns, no_header
from stopline.feeds.tables.vocabulary import Role, key_of, meaning


class Columns:
    def __init__(self, grid: Grid, options: ReadOptions, warn: Warn) -> None:
        header = find_header(grid.rows, options)
        if header is None:
            raise no_header(grid, options)
        self.grid, self.titles, self._options = grid, header.titles, options
        self.rows, self.units = body_rows(grid, header, warn)
        self.meanings = {index: found for index, title in enumerate(header.titles) if (found := meaning(title))}
        self.taken: set[int] = set()  # named by an option

    def __getitem__(self, index: int) -> Column:
        title = self.titles[index]
        return Column(self.grid, shown(title) if title else str(index + 1), index, self.rows, key_of(title))

    def __iter__(self) -> Iterator[Column]:
        return map(self.__getitem__, range(len(self.titles)))

    def named(self, option: str, wanted: str) -> list[Column]:
        if not (indexes := named_columns(self.titles, wanted)):
            titles = listed(filter(None, self.titles), 30) or f"{len(self.titles)} without titles"
            raise InputError(f"{self.grid.name}: {option}: there is no column {shown(wanted)}; it has {titles}")
        return [self[index] for index in indexes]

    def chosen(self, name: str) -> list[Column] | None:
        """The columns that --NAME-column names: None if it is not given, and none if it is `none`."""
        wanted = getattr(self._options, f"{name}_column")
        if wanted is None:
            return None
        if wanted.lower() == "none" and not named_columns(self.titles, wanted):
            return []
        columns = self.named(f"--{name}-column", wanted)
        self.taken.update(column.index for column in columns)
        return columns

    def titled(self, keys: Sequence[str], even: Column | None = None) -> Column | None:
        """The column that has values and the earliest of these titles, unless an option has taken it."""
        taken = self.taken - {even.index} if even else self.taken
        found = [column for column in self if column.key in keys and column.index not in taken]
        return min(filter(Column.sample, found), key=lambda column: keys.index(column.key), default=None)

    def in_role(self, role: Role) -> list[Column]:
        """The columns that have a title for the role. One that is blank gives way to any that has values."""
        columns = [self[i] for i, found in self.meanings.items() if found.role == role and i not in self.taken]
        columns = [column for column in columns if column.sample()] or columns
        return ([column for column in columns if has_dates(column)] or columns) if role == "date" else columns

    def all_best(self, role: Role) -> list[Column]:
        columns = self.in_role(role)
        best = min((self.meanings[column.index].rank for column in columns), default=0)
        return [column for column in columns if self.meanings[column.index].rank == best]

    def best(self, role: Role) -> Column | None:
        if not (columns := self.all_best(role)):
            return None
        first, *others = columns
        if any(other.cells != first.cells for other in others) and role not in ("number", "unit"):
            option = "time" if role in ("amount", "period", "end") else role
            raise InputError(
                f"{self.grid.name}: more than one column is called {first.title}; choose by number with "
                f"--{option}-column, such as --{option}-column {first.index + 1}"
            )
        return first


def has_dates(column: Column) -> bool:
    return any(map(readings, column.sample()))
