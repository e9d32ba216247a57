"""Which failures a person means, and the targets of `dismiss` and `restore` that say so."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

from stopline.presentation.numbers import counted, number

if TYPE_CHECKING:
    from stopline.contract.record import FailureRow

Names = str | Iterable[str]
Target = tuple[str, str]
POSITION_DIGITS = 6  # as positions are shown, so that one copied from a list is within its span


class Selection(NamedTuple):
    """Several names of one kind widen it, and each further kind narrows it."""

    names: dict[str, list[str]]  # by kind of target
    between: tuple[float, float] | None = None
    latest: int | None = None

    @classmethod
    def of(cls, between: tuple[float, float] | None = None, latest: int | None = None, **given: Names) -> Self:
        if between is not None and not between[0] <= between[1]:
            raise ValueError("the span ends before it begins")
        if latest is not None and latest < 1:
            raise ValueError("`latest` must be 1 or more")
        names = {kind: [each] if isinstance(each, str) else list(dict.fromkeys(each)) for kind, each in given.items()}
        return cls({kind: each for kind, each in names.items() if each}, between, latest)

    @property
    def given(self) -> bool:
        return bool(self.names or self.between or self.latest)

    @property
    def by_name(self) -> bool:
        """Whether the service takes it as it is. Any other has to be turned into ids."""
        return len(self.names) == 1 and not (self.between or self.latest)

    def with_keys_as_signatures(self, failures: "Sequence[FailureRow]") -> Self:
        """A tracker's key, such as BUG-123, is what people take for an id. The service knows it only as a signature."""
        from stopline.feeds.names import TABLE_PREFIX

        if not (ids := self.names.get("id")) or "signature" in self.names or any(each.id in ids for each in failures):
            return self
        for name in ids:
            found = [each for each in failures if name in each.signatures]
            if sum(each.failures for each in found) != 1 or not found[0].id.startswith(TABLE_PREFIX):
                return self
        return self._replace(names={"signature" if kind == "id" else kind: each for kind, each in self.names.items()})

    def among(self, failures: "Sequence[FailureRow]") -> "list[FailureRow]":
        selection = self.with_keys_as_signatures(failures)
        found = [each for each in failures if selection._matches(each)]
        return found[-self.latest :] if self.latest else found

    def targets(self, failures: "Sequence[FailureRow]") -> list[Target]:
        """Raises ValueError, rather than take more failures than were meant."""
        if self.by_name:
            return [(kind, name) for kind, names in self.names.items() for name in names]
        if not (found := self.among(failures)):
            raise ValueError("no failure that is kept matches all of that")
        if len(found) < (self.latest or 0):
            raise ValueError(f"that matches {counted(len(found), 'report')} of failures, and not {self.latest:,}")
        signatures = set(self.names.get("signature", ()))
        if signatures and (mixed := next((each for each in found if not set(each.signatures) <= signatures), None)):
            raise ValueError(f"the failure {mixed.id!r} has other signatures too; name them all, or give only its id")
        ids = dict.fromkeys(each.id for each in found)
        if sum(each.id in ids for each in failures) > len(found):
            raise ValueError("failures outside the selection have the same ids as some within it; select by source")
        return [("id", name) for name in ids]

    def _matches(self, failure: "FailureRow") -> bool:
        has: dict[str, Sequence[str | None]] = {
            "id": [failure.id],
            "signature": failure.signatures,
            "incident": [failure.incident],
            "source": [failure.source],
        }
        if any(set(names).isdisjoint(has[kind]) for kind, names in self.names.items()):
            return False
        if self.between is None:
            return True
        shown = float(number(failure.position, POSITION_DIGITS).replace(",", ""))
        return any(self.between[0] <= position <= self.between[1] for position in (failure.position, shown))
