"""A card that lists things, each with its small print, a figure and perhaps a button."""

from collections.abc import Iterable, Sequence

from stopline.web.page.markup import Element, disclosure, element

_AT_FIRST = 6


def entry(
    title: Element | str,
    marks: Sequence[Element],
    notes: Iterable[Element | str | None],
    figure: str,
    action: Element | None = None,
    quoted: str | None = None,
) -> Element:
    return element(
        "li.entry",
        element(
            "div",
            element("p.what", element("bdi", title), list(marks)),
            element("p", element("q", element("bdi", quoted))) if quoted else None,
            element("p.small.notes", [element("bdi", note) for note in notes if note]),
        ),
        element("span.figure", figure),
        action,
    )


def listing(
    key: str, title: str, about: str, entries: list[Element], printed: bool, footer: Element | None = None
) -> Element:
    """Entries past the first few are a click away, unless it is to be printed."""
    first = len(entries) if printed or len(entries) <= _AT_FIRST + 1 else _AT_FIRST
    rest = entries[first:]
    return element(
        "section.card.listing",
        element("h3", title),
        element("p.small", about) if about else None,
        element("ul", entries[:first]),
        disclosure(f"{key}-rest", f"{len(rest):,} more", element("ul", rest), footer) if rest else footer,
        data_key=f"{key}-list",
    )
