"""Names and ids that come out the same every time."""

import hashlib
import re
import unicodedata

from stopline.contract.events import MADE_UP
from stopline.contract.limits import MAX_NAME_LENGTH
from stopline.feeds.errors import shown
from stopline.feeds.input_file import UNKNOWN_ENCODING, is_undecoded

MAX_SIGNATURES = 50
TABLE_PREFIX = "table-"  # begins the id of each event of a table
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b\ufeff\ud800-\udfff]")


def digest(*parts: object) -> str:
    """Twenty hex digits that stand for the parts, whichever way their accents are composed."""
    text = unicodedata.normalize("NFC", "\0".join(map(str, parts)))
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=10).hexdigest()


def without_colour(text: str) -> str:
    return _COLOUR_CODE.sub("", text) if "\x1b" in text else text


def printable(text: str) -> str:
    """The text on one line, with single spaces and composed accents, and without control or colour codes."""
    return " ".join(_UNPRINTABLE.sub(" ", without_colour(unicodedata.normalize("NFC", text))).split())


def usable_name(text: str) -> str:
    """The text as a component's name. One that is too long keeps its ends, and a digest keeps it distinct."""
    if is_undecoded(text):
        raise ValueError(f"the name {shown(text)} {UNKNOWN_ENCODING}")
    return _shortened(printable(text))


def signatures(names: list[str]) -> str | list[str] | None:
    """Printable names of what failed, as an event's `signature`. Those that do not fit can never be quarantined."""
    if len(names) > MAX_SIGNATURES:
        names = [*names[: MAX_SIGNATURES - 1], f"{MADE_UP}more failed tests"]
    fitted = list(map(_shortened, names))
    return fitted[0] if len(fitted) == 1 else fitted or None


def as_severity(text: str) -> str | None:
    """As an event's. A stray full stop or wide letters must not take a failure out of a policy's `severities`."""
    return printable(unicodedata.normalize("NFKC", text)).rstrip(". ")[:MAX_NAME_LENGTH] or None


def _shortened(name: str) -> str:
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[:110]}…{name[-78:]}~{digest(name)[:10]}"
