"""Markup as a tree. The page builds DOM nodes from it and the report writes it out, so text is never read as HTML."""

import re
from collections.abc import Iterable
from html import escape
from typing import NamedTuple

# The host is plain, so that the one shown is the one that a browser goes to.
_WEB_ADDRESS = re.compile(r"https?://([a-z0-9._-]+|\[[0-9a-f:.]+\])(:[0-9]+)?([/?#].*)?", re.IGNORECASE | re.ASCII)
_CODE = re.compile(r"(`[^`]*`|(?<!\S)--[a-z][a-z-]*)")


class Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    children: "list[Element | str]"


def element(name: str, *content: "Element | str | list[Element] | None", **attributes: str | None) -> Element:
    """`name` is a tag with its classes, as in "p.note". None is left out, and `data_key` stands for `data-key`."""
    tag, *classes = name.split(".")
    given = {key.replace("_", "-"): value for key, value in attributes.items() if value is not None}
    if classes:
        given["class"] = " ".join(classes)
    children: list[Element | str] = []
    for part in content:
        if isinstance(part, list):
            children += part
        elif part:
            children.append(part)
    return Element(tag, given, children)


def terms(pairs: Iterable[tuple[str, Element | str]]) -> Element:
    return element("dl.terms", [element("div", element("dt", term), element("dd", text)) for term, text in pairs])


def disclosure(key: str, summary: str, *content: Element | list[Element] | None) -> Element:
    return element("details", element("summary", summary), *content, data_key=key)


def outside_link(address: str | None) -> Element | str | None:
    """A sender's link. Only an http or https address is live; anything else is shown as the text that it is."""
    if not address or not (found := _WEB_ADDRESS.fullmatch(address)):
        return address
    return element("a.outside", found[1], href=address, title=address, target="_blank", rel="noopener noreferrer")


def with_code(text: str) -> list[Element]:
    """A message, with its options and what it puts between backticks set as code."""
    return [element("code" if place % 2 else "span", part.strip("`")) for place, part in enumerate(_CODE.split(text))]


def to_html(node: Element | str) -> str:
    if isinstance(node, str):
        return escape(node, quote=False)
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in node.attributes.items())
    return f"<{node.tag}{attributes}>{''.join(map(to_html, node.children))}</{node.tag}>"
