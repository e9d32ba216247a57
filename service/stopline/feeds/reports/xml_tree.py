"""XML reports as trees of elements. Entities are never expanded, and tests' output is not kept."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from stopline.feeds.document import Document
from stopline.feeds.errors import InputError
from stopline.feeds.limits import MAX_XML_DEPTH
from stopline.feeds.names import digest

# Runners copy tests' output in as it is, colour codes and all, which XML forbids.
_FORBIDDEN = re.compile(
    "(?:\x1b|&#27;|&#x1[bB];)\\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"
    "|&#(?:0*(?:[0-8]|1[124-9]|2[0-9]|3[01]|5[5-7][0-9]{3}|6553[45])"
    "|x0*(?i:[0-8bcef]|1[0-9a-f]|d[89a-f][0-9a-f]{2}|fff[ef]));"
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_TEXT_KEPT = 200


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    children: list["Element"] = field(default_factory=list)
    text: str = ""  # only its beginning

    def get(self, *names: str) -> str:
        """The first of these attributes that has a value."""
        return next((value.strip() for name in names if (value := self.attributes.get(name))), "")

    def total(self, *names: str) -> int:
        """The sum of those of these attributes that are counts."""
        return sum(int(value) for value in map(self.get, names) if value.isdecimal() and len(value) < 12)

    def find(self, *tags: str) -> Iterator["Element"]:
        """Itself and the elements at any depth in it that have one of these tags, in the file's order."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            waiting += reversed(element.children)
            if element.tag in tags:
                yield element


class Tree(NamedTuple):
    root: Element
    digest: str  # of its content, in any order or encoding. Ids are made from it, so the recipe cannot change.


def read_trees(document: Document) -> Iterator[Tree]:
    """The file's XML document, or its several if they were joined end to end. Raises InputError."""
    rest = memoryview(_UNDECODED.sub(_escaped, _FORBIDDEN.sub("", document.text)).encode())
    line = 1
    while blank := re.match(rb"\s*+(?=.)", rest, re.DOTALL):
        line, rest = line + bytes(blank[0]).count(b"\n"), rest[blank.end() :]
        tree, end = _Parser(document.name, line).parse(rest)
        yield tree
        line, rest = line + bytes(rest[:end]).count(b"\n"), rest[end:]


def _escaped(undecoded: re.Match[str]) -> str:
    return f"\\x{ord(undecoded[0]) & 0xFF:02x}"


class _Open(NamedTuple):
    element: Element
    text: list[str]
    child_digests: list[str]


class _Parser:
    def __init__(self, name: str, first_line: int) -> None:
        self._name, self._first_line = name, first_line
        self._open = [_Open(Element("", {}), [], [])]
        self._expat = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._begin, self._end
        parser.CharacterDataHandler = lambda text: self._open[-1].text.append(text)
        parser.EntityDeclHandler = lambda *_: self._refuse("declares an XML entity, and entities are never expanded")
        parser.SkippedEntityHandler = lambda *_: self._refuse("uses an XML entity, and entities are never fetched")

    def parse(self, content: memoryview) -> tuple[Tree, int]:
        """One document from the start of `content`, and where it ends."""
        top, end = self._open[0], len(content)
        try:
            self._expat.Parse(content, True)
        except expat.ExpatError as error:
            end = self._expat.ErrorByteIndex
            if not (top.child_digests and bytes(content[end : end + 1]) == b"<"):
                cause = expat.ErrorString(error.code)
                if len(self._open) > 1 and cause.startswith(("no element", "unclosed")):
                    cause = "the report is cut short"
                self._refuse(f"not well-formed XML: {cause}")
        return Tree(top.element.children[0], top.child_digests[0]), end

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self._name}: line {self._first_line + self._expat.CurrentLineNumber - 1}: {cause}")

    def _begin(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_XML_DEPTH:
            self._refuse(f"nested more than the limit of {MAX_XML_DEPTH} deep")
        element = Element(tag.rpartition(":")[2], attributes)
        self._open[-1].element.children.append(element)
        self._open.append(_Open(element, [], []))

    def _end(self, _: str) -> None:
        element, text, child_digests = self._open.pop()
        words = " ".join("".join(text).split())
        element.text = words[:_TEXT_KEPT]
        attributes = [part for pair in sorted(element.attributes.items()) for part in (pair[0], *pair[1].split())]
        self._open[-1].child_digests.append(digest(element.tag, *attributes, words, *sorted(child_digests)))
