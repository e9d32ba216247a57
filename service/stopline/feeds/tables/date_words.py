"""The words in dates, in other languages than English."""
# ruff: noqa: RUF001

import re
import unicodedata

# How each month begins, in the languages that trackers are most often set to.
_MONTH_STARTS = (
    "jan ene gen sty led oca tamm янв січ",
    "feb fev lut úno şub helm фев лют",
    "mar mrz mrt maa bře мар бер",
    "apr avr abr kwi dub nis huht апр кві",
    "may mai mag mei maj kvě touk май мая тра",
    "jun juin giu cze čvn haz kesä июн чер",
    "jul juil lug lip čvc tem hein июл лип",
    "aug aou ago sie srp ağu elo авг сер",
    "sep set wrz zář eyl syys сен вер",
    "oct okt out ott paź říj eki loka окт жов",
    "nov lis kas marr ноя лис",
    "dec dez dic des gru pro ara joul дек гру",
)


def plain_text(text: str) -> str:
    """In lower case, without accents."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = unicodedata.normalize("NFC", text)
    return text.lower().strip()


_MONTHS = {start: number for number, starts in enumerate(_MONTH_STARTS, 1) for start in plain_text(starts).split()}
_CHINESE_MONTHS = {f"{name}月": number for number, name in enumerate([*"一二三四五六七八九十", "十一", "十二"], 1)}
_CHINESE_MONTH = re.compile("[一二三四五六七八九十]{1,2}月")
_HALVES = dict.fromkeys(("午前", "上午", "오전", "vorm.", "öö", "fm", "dop.", "дп"), "am")
_HALVES |= dict.fromkeys(("午後", "下午", "오후", "nachm.", "ös", "em", "odp.", "пп"), "pm")
_HALF = "|".join(re.escape(plain_text(half)) for half in _HALVES)
_CLOCK = r"\d\d?:\d\d(?::\d\d)?"
_LOCAL_HALF = re.compile(rf"({_HALF})\s*({_CLOCK})|({_CLOCK})\s*({_HALF}|[ap]\.\s+m\.?)")
_ENGLISH_HALVES = {plain_text(half): english for half, english in _HALVES.items()}


def with_english_words(text: str) -> str:
    """Jira keeps its pattern, dd/MMM/yy h:mm a, in every language, and fills it with that language's words."""

    def clock(found: re.Match[str]) -> str:
        half = found[1] or found[4]
        return f" {found[2] or found[3]} {_ENGLISH_HALVES.get(half, half[0] + 'm')}"

    text = _LOCAL_HALF.sub(clock, text)
    if not text.isascii():
        text = _CHINESE_MONTH.sub(lambda name: f"{_CHINESE_MONTHS.get(name[0], 0)}月", text)
        text = re.sub(
            r"(?<=[/-])(0?[1-9]|1[0-2])[月월](?=[/-])", lambda month: _MONTH_STARTS[int(month[1]) - 1][:3], text
        )
    return re.sub(r"(?<=\d) uhr$|\s(?:um|a|a las|as|alle|om)(?=\s+\d\d?:)", "", text)


def month_number(name: str) -> int:
    """Of a name as `plain_text` gives it. Raises KeyError."""
    return _MONTHS.get(name[:4]) or _MONTHS[name[:3]]
