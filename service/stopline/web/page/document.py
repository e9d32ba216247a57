"""A report: the page's words and charts, with where the data came from, as one HTML file that needs nothing else."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from stopline import __version__
from stopline.contract.dead_letters import DeadLetter
from stopline.contract.gate import judge
from stopline.contract.record import RunRecord
from stopline.contract.status import CampaignStatus
from stopline.presentation.numbers import counted
from stopline.presentation.questions import ASSUMPTIONS, asked_of
from stopline.web.page.assets import map_style_blockers, plotly_path, security_policy, source_hash, static_text
from stopline.web.page.detail import component_view
from stopline.web.page.markup import Element, element, terms, to_html
from stopline.web.page.messages import unattributed
from stopline.web.page.overview import heading, rows, states, tiles
from stopline.web.page.policy_card import setting

_STYLES = ("theme.css", "campaign.css", "component.css", "report.css")
_CAUSES_LISTED = 20


class Findings(NamedTuple):
    """What a report is made from."""

    campaigns: Sequence[CampaignStatus]
    records: Mapping[str, RunRecord]  # by key, for the components that get charts
    sources: Sequence[tuple[str, str]]  # each one's name, and what identifies it
    dead_letters: Sequence[DeadLetter]


def render_report(findings: Findings, now: float) -> str:
    """The words and figures are plain HTML. Only the charts need scripts."""
    anchors = {key: f"component-{number}" for number, key in enumerate(findings.records, 1)}
    links = {key: f"#{anchor}" for key, anchor in anchors.items()}
    title = "Reliability report: " + ", ".join(each.campaign for each in findings.campaigns)
    made = f"Made by Stopline {__version__} on {datetime.fromtimestamp(now, UTC):%Y-%m-%d at %H:%M} UTC."
    parts = [
        element(
            "div.part",
            element("p.small", "Campaign ", element("bdi", record.status.campaign)),
            component_view(record, now, anchors[key]),
        )
        for key, record in findings.records.items()
    ]
    body = element(
        "main",
        element("header.title", element("h1", "Reliability report"), element("p", made)),
        unattributed(findings.campaigns[0].unattributed_dead_letters, linked=False),
        [_campaign(each, links, now) for each in findings.campaigns],
        element("div.basis", _data(findings), _policies(findings.campaigns), _assumptions()),
        element("p.signatures", [element("span.small", name) for name in ("Approved by", "Signature", "Date")]),
        element("noscript", element("p.nothing", "The charts need JavaScript. Everything else is here.")),
        parts,
    )
    return _page(title, to_html(body))


def _campaign(campaign: CampaignStatus, links: Mapping[str, str], now: float) -> Element:
    everyone = states(campaign, now)
    charted = sum(each.key in links for each in campaign.components)
    partly = f"Details and charts follow for {charted:,} of {counted(len(everyone), 'component')}."
    return element(
        "section.campaign",
        heading(campaign, None),
        element("p.gate", judge(campaign).summary),
        tiles(everyone, lambda _: None),
        rows(everyone, lambda status: links.get(status.key)),
        element("p.more", partly) if charted < len(everyone) else None,
    )


def _data(findings: Findings) -> Element:
    causes = Counter(f"{each.campaign}/{each.component}: {each.cause}" for each in findings.dead_letters)
    refused = [
        element("li", f"Refused {counted(times, 'event')} of {cause}")
        for cause, times in causes.most_common(_CAUSES_LISTED)
    ]
    if len(causes) > _CAUSES_LISTED:
        refused.append(element("li", f"And {counted(len(causes) - _CAUSES_LISTED, 'more cause')}."))
    return element(
        "section.card",
        element("h3", "Data"),
        terms((name, element("code", identity)) for name, identity in findings.sources),
        element("ul", refused) if refused else None,
    )


def _policies(campaigns: Sequence[CampaignStatus]) -> Element:
    """Each distinct policy once, with the components under it, so that those without charts have theirs too."""
    under: dict[tuple[str, str], list[str]] = {}
    asked: dict[tuple[str, str], str] = {}
    for status in (each for campaign in campaigns for each in campaign.components):
        policy = setting(status.policy), "none" if status.reason == "no_policy" else status.unit
        under.setdefault(policy, []).append(status.key if len(campaigns) > 1 else status.component)
        if policy not in asked:
            asked[policy] = " ".join(asked_of(status))
    return element(
        "section.card",
        element("h3", "Policies"),
        terms((", ".join(names), asked[policy]) for policy, names in under.items()),
    )


def _assumptions() -> Element:
    listed = element("ul", [element("li", line) for line in ASSUMPTIONS])
    return element("section.card", element("h3", "What the stated risks assume"), listed)


def _page(title: str, body: str) -> str:
    style = "\n".join(map(static_text, _STYLES))
    scripts = []
    if ' data-figure="' in body:
        own = static_text("report.js").replace('import { draw } from "./charts.js";', static_text("charts.js"))
        scripts = [("", plotly_path().read_text("utf-8")), (' type="module"', own)]
    policy = security_policy(" ".join(source_hash(code) for _, code in scripts) or "'none'", source_hash(style))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">\n'
        f"{to_html(element('title', title))}\n<style>{style}</style>{map_style_blockers()}</head>\n<body>{body}\n"
        + "".join(f"<script{kind}>{code}</script>\n" for kind, code in scripts)
        + "</body></html>\n"
    )
