"""Counting many failures at once, where they set nothing off.

A `Lookahead` works through them on the side, and yields how many from the first on would set nothing off. It changes
its owner only if it is then resumed, which is allowed only when that was all of them.
"""

from collections.abc import Iterator

Lookahead = Iterator[int]


def together(*parts: Lookahead) -> Lookahead:
    yield min(map(next, parts))
    for part in parts:
        next(part, None)


def only(count: int) -> Lookahead:
    """For an owner that has nothing to change."""
    return iter((count,))
