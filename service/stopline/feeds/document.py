"""An input as the formats see it. Each view of its content is worked out once, when first asked for."""

import re
from functools import cached_property

from stopline.feeds.errors import InputError, Warn
from stopline.feeds.input_file import InputFile
from stopline.feeds.json_values import Located, read_values
from stopline.feeds.options import ReadOptions

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF; export the table as CSV or xlsx",
}
_JSON_START = re.compile(r"""(?:\s*+(?://|#)[^\n]*+\n)*+\s*+(?:\{|\[\s*+(?:[\]\[{"\d-]|//|\Z))""")
_XML_ROOT = re.compile(r"(?:\s++|<\?.*?\?>|<!--.*?-->|<![^>\[]*+(?:\[.*?\]\s*+)?>)*+<(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


class Document:
    def __init__(self, file: InputFile, options: ReadOptions, warn: Warn) -> None:
        self.file, self.options, self.warn = file, options, warn
        self.name, self.stem = file.name, file.stem

    @cached_property
    def text(self) -> str:
        """Decoded, with plain line ends. Raises InputError if there is none."""
        for magic, what in _UNREADABLE.items():
            if self.file.content.startswith(magic):
                raise InputError(f"{self.name}: is {what}")
        text = self.file.text(self.options.encoding, self.warn)
        if not text or text.isspace():
            raise InputError(f"{self.name}: is empty")
        return text

    @cached_property
    def xml_root(self) -> str | None:
        """The first element's name: None if this is not XML, and empty if it is XML with no element."""
        if not self.text[:1000].lstrip().startswith("<"):
            return None
        root = _XML_ROOT.match(self.text)
        return root[1] if root else ""

    @cached_property
    def is_json(self) -> bool:
        if self.xml_root is not None:
            return False
        return bool(_JSON_START.match(self.text)) or '\n{"' in self.text[:1000].partition(",")[0]

    @cached_property
    def json_values(self) -> list[Located]:
        """Of a document that `is_json`. Raises InputError."""
        return read_values(self.name, self.text, warn=self.warn)
