"""Names and ids that come out the same every time."""

import hashlib
import re
import unicodedata

from stopline.contract.limits import MAX_NAME_LENGTH
from stopline.feeds.errors import shown
from stopline.feeds.input_file import UNKNOWN_ENCODING, is_undecoded

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b\ufeff\ud800-\udfff]")


def digest(*parts: object) -> str:
    """Twenty hex digits that stand for the parts, whichever way their accents are composed."""
    text = unicodedata.normalize("NFC", "\0".join(map(str, parts)))
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=10).hexdigest()


def printable(text: str) -> str:
    """The text on one line, with single spaces and composed accents, and without control or colour codes."""
    return " ".join(_UNPRINTABLE.sub(" ", _COLOUR_CODE.sub("", unicodedata.normalize("NFC", text))).split())


def usable_name(text: str) -> str:
    """The text as a component's name. One that is too long keeps its ends, and a digest keeps it distinct."""
    if is_undecoded(text):
        raise ValueError(f"the name {shown(text)} {UNKNOWN_ENCODING}")
    name = printable(text)
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[:110]}…{name[-78:]}~{digest(name)[:10]}"
