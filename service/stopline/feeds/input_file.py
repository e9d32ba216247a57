"""One input: its bytes, and the text they stand for."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from stopline.feeds.errors import InputError, Warn, shown
from stopline.feeds.limits import MAX_FILE_BYTES, MEBIBYTE

STANDARD_INPUT = "standard input"
UNKNOWN_ENCODING = "is not UTF-8; name the file's encoding with --encoding, such as cp1251, gbk or shift_jis"
_YEAR_2000 = 946_684_800

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w.-]+)""")
_UNDECODED = re.compile("[\udc80-\udcff]")
_WESTERN_BYTE = "[\udcc0-\udcff\udc8a\udc8c\udc8e\udc9a\udc9c\udc9e\udc91-\udc94\udc96\udca0\udcb0\udcb5]"
_WESTERN = re.compile(
    f"(?<=[A-Za-z0-9]){_WESTERN_BYTE}{{1,3}}(?![\udc80-\udcff])"
    f"|(?<![\udc80-\udcff]){_WESTERN_BYTE}{{1,2}}(?=[A-Za-z])"
    f"|(?<= ){_WESTERN_BYTE}(?= )"
)
_OPENING_FENCE = re.compile(r"\s*```[\w-]*[ \t]*(?=\n)")


class InputFile(NamedTuple):
    name: str  # as messages give it
    stem: str  # the component, where nothing else names one
    content: bytes
    written: float | None = None  # when it last was, in seconds since 1970

    @classmethod
    def of(cls, path: Path, stem: str | None = None, max_bytes: int = MAX_FILE_BYTES) -> "InputFile":
        name = str(path) if str(path).isprintable() else repr(str(path))
        try:
            with path.open("rb") as file:
                check_size(name, (state := path.stat()).st_size, max_bytes)
                content = file.read() if path.is_file() else file.read(max_bytes + 1)
        except OSError as error:
            raise InputError(f"{name}: {(error.strerror or 'cannot be read').lower()}") from None
        check_size(name, len(content), max_bytes)
        # In an ASCII locale, Python hands over a UTF-8 file name as escaped bytes.
        stem = (stem or path.stem).encode(errors="surrogateescape").decode(errors="replace")
        # Reproducible builds date every file in 1970 or 1980.
        return cls(name, stem, content, state.st_mtime if path.is_file() and state.st_mtime > _YEAR_2000 else None)

    def text(self, encoding: str | None, warn: Warn) -> str:
        """The text, with plain line ends and without a byte-order mark or a Markdown fence.

        Bytes that fit no known encoding stay as lone surrogates, to be refused only where they matter.
        """
        text = self._decoded(encoding, warn).lstrip("\ufeff").rstrip("\x1a\0")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\n\ufeff", "\n")
        if (fence := _OPENING_FENCE.match(text)) and text.rstrip().endswith("\n```"):
            text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
        return text

    def _decoded(self, encoding: str | None, warn: Warn) -> str:
        marked = next((name for mark, name in _MARKS if self.content.startswith(mark)), None)
        chosen = marked or encoding or self._wide_encoding() or self._declared_encoding() or "utf-8"
        try:
            if chosen != "utf-8":
                return self.content.decode(chosen)
        except LookupError:
            raise InputError(f"--encoding: {shown(chosen)} is not a known text encoding") from None
        except UnicodeError as error:
            line = self.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{self.name}: line {line} is not valid {chosen}; check --encoding") from None
        try:
            return self.content.decode()
        except UnicodeDecodeError:
            return self._with_western_letters(self.content.decode(errors="surrogateescape"), warn)

    def _wide_encoding(self) -> str | None:
        even, odd = self.content[:8:2], self.content[1:8:2]
        if len(odd) == 4 and all(even) and not any(odd):
            return "utf-16-le"
        return "utf-16-be" if len(odd) == 4 and all(odd) and not any(even) else None

    def _declared_encoding(self) -> str | None:
        """An XML declaration's, unless it is plainly wrong, as when a report was converted after it was written."""
        if not (declared := _DECLARED.match(self.content)):
            return None
        name = declared[1].decode().lower()
        name = {"shift_jis": "cp932", "windows-31j": "cp932", "gb2312": "gbk", "euc-kr": "cp949"}.get(name, name)
        try:
            return name if "<?xml" in self.content.decode(name)[: declared.end()] else None
        except (LookupError, UnicodeError):
            return None

    def _with_western_letters(self, text: str, warn: Warn) -> str:
        """Accents scattered through ASCII words are taken as Windows-1252. Other scripts are not guessed at."""
        sample = text[:MEBIBYTE]
        if 3 * len(_UNDECODED.findall(_WESTERN.sub("", sample))) > len(_UNDECODED.findall(sample)):
            return text
        warn(f"{self.name}: not UTF-8, so read as Windows-1252; if that is wrong, give --encoding")
        return _WESTERN.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252"), text)


def is_undecoded(text: str) -> bool:
    return not text.isascii() and _UNDECODED.search(text) is not None


def check_size(name: str, size: int, max_bytes: int = MAX_FILE_BYTES) -> None:
    if size > max_bytes:
        raise InputError(f"{name}: larger than the limit of {max_bytes // MEBIBYTE} MiB")
