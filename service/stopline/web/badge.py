"""A gate's answer as an SVG badge."""

import unicodedata
from xml.sax.saxutils import escape

from stopline.contract.gate import Gate
from stopline.presentation.gate_answer import OUTCOME_WORDS

_COLOURS = {"pass": "#1a7f37", "fail": "#cf222e", "wait": "#9a6700"}
_LONGEST_LABEL, _CHARACTER, _MARGIN = 40, 7, 7


def badge(gate: Gate, build: str | None) -> str:
    label = "".join(each if each.isprintable() else "?" for each in " ".join(filter(None, (gate.campaign, build))))
    if len(label) > _LONGEST_LABEL:
        label = label[: _LONGEST_LABEL - 1] + "…"
    word = OUTCOME_WORDS[gate.outcome]
    left, right = _width(label), _width(word)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{left + right}" height="20" role="img">'
        f"<title>{escape(label)}: {word}</title>"
        f'<clipPath id="round"><rect width="{left + right}" height="20" rx="3"/></clipPath>'
        f'<g clip-path="url(#round)"><rect width="{left}" height="20" fill="#444d56"/>'
        f'<rect x="{left}" width="{right}" height="20" fill="{_COLOURS[gate.outcome]}"/></g>'
        f'<g fill="#fff" font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="11.5">'
        f"{_text(label, 0, left)}{_text(word, left, right)}</g></svg>\n"
    )


def _width(text: str) -> int:
    return 2 * _MARGIN + _CHARACTER * sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def _text(text: str, start: int, width: int) -> str:
    return f'<text x="{start + _MARGIN}" y="14" textLength="{width - 2 * _MARGIN}">{escape(text)}</text>'
