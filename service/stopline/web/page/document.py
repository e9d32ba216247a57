"""A report: the page's words and charts, with where the data came from, as one HTML file that needs nothing else."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from stopline import __version__
from stopline.contract.codes import SIGNALS
from stopline.contract.dead_letters import DeadLetter
from stopline.contract.record import RunRecord, SourceRow
from stopline.contract.status import CampaignStatus, Status, campaign_outcome
from stopline.contract.status_parts import LEFT_OUT, Dismissal
from stopline.presentation.gate_answer import DECISION_WORDS, caveats, gate_answer
from stopline.presentation.numbers import counted
from stopline.presentation.questions import ASSUMPTIONS, asked_of
from stopline.web.page.assets import map_style_blockers, plotly_path, security_policy, source_hash, static_text
from stopline.web.page.detail import component_view
from stopline.web.page.gate_card import gate_card
from stopline.web.page.markup import Element, element, terms, to_html
from stopline.web.page.messages import unattributed
from stopline.web.page.overview import heading, rows, states, tiles
from stopline.web.page.policy_card import setting
from stopline.web.page.run_history import history_cards, settled_card
from stopline.web.page.triage import Reader

_STYLES = ("theme.css", "campaign.css", "component.css", "report.css")
_CAUSES_LISTED = _OBSTACLES_LISTED = 20


class Findings(NamedTuple):
    """What a report is made from."""

    campaigns: Sequence[CampaignStatus]
    records: Mapping[str, RunRecord]  # by key, for the components that get charts
    sources: Sequence[tuple[str, str]]  # each one's name, and what identifies it
    dead_letters: Sequence[DeadLetter]
    dismissals: Mapping[str, Sequence[Dismissal]] = {}  # by key, where a status may not list them all
    of_files: bool = False  # and not of a running service
    settled: Mapping[str, Sequence[SourceRow]] = {}  # by key, for each component whose sources were looked at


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
            component_view(record, now, Reader(printed=True, of_files=findings.of_files), anchors[key]),
        )
        for key, record in findings.records.items()
    ]
    body = element(
        "main",
        element("header.title", element("h1", "Reliability report"), element("p", made)),
        unattributed(findings.campaigns[0].unattributed_dead_letters, linked=False),
        [_campaign(each, links, now, not findings.of_files) for each in findings.campaigns],
        _record(findings),
        element(
            "div.basis", _warnings(findings.campaigns), _data(findings), _policies(findings.campaigns), _assumptions()
        ),
        element("p.signatures", [element("span.small", name) for name in ("Approved by", "Signature", "Date")]),
        element("noscript", element("p.nothing", "The charts need JavaScript. Everything else is here.")),
        parts,
    )
    return _page(title, to_html(body))


def _campaign(campaign: CampaignStatus, links: Mapping[str, str], now: float, with_steps: bool) -> Element:
    everyone = states(campaign, now)
    charted = sum(each.key in links for each in campaign.components)
    partly = f"Details and charts follow for {charted:,} of {counted(len(everyone), 'component')}."
    return element(
        "section.campaign",
        heading(campaign, None),
        gate_card(
            everyone,
            gate_answer(campaign, now),
            lambda status: links.get(status.key),
            _OBSTACLES_LISTED,
            now,
            with_steps,
        ),
        tiles(everyone, lambda _: None),
        rows(everyone, lambda status: links.get(status.key)),
        element("p.more", partly) if charted < len(everyone) else None,
    )


def _record(findings: Findings) -> Element:
    """What was left out of each verdict or came before it, whether or not the component gets a page."""
    parts = [
        element("p", element("strong", _without_dismissals(campaign)))
        for campaign in findings.campaigns
        if any(each.dismissed for each in campaign.components)
    ]
    for status in (each for campaign in findings.campaigns for each in campaign.components):
        cards = history_cards(status, findings.dismissals.get(status.key, status.dismissals), printed=True)
        cards += filter(None, [settled_card(status, findings.settled.get(status.key, ()))])
        notes = caveats(status)
        causes = {cause: count for cause, count in status.left_out.items() if count and cause != "dismissed"}
        if left_out := [f"{count:,} {LEFT_OUT.get(cause, cause)}" for cause, count in causes.items()]:
            notes.append(f"Failures that do not count: {', '.join(left_out)}.")
        if status.set_aside:
            notes.append(f"It set aside {counted(status.set_aside, 'event')} for another build or arm.")
        if cards or notes:
            name = element("h3.rubric", element("bdi", _name(status, findings.campaigns)))
            parts.append(element("div.kept", name, element("p", " ".join(notes)), cards))
    nothing = element("p", "No failure was dismissed or left out, and no component was reset or retired.")
    return element("section.record", element("h2", "The record"), parts or nothing, _unseen_sources(findings))


def _unseen_sources(findings: Findings) -> Element | None:
    """That none was given up is said only if every run's sources were looked at."""
    unseen = [status for each in findings.campaigns for status in each.components if status.key not in findings.settled]
    if not unseen:
        return None if any(findings.settled.values()) else element("p", "No rig or job was given up.")
    return element(
        "p",
        f"Any rigs and jobs given up are not listed for {counted(len(unseen), 'component')}.",
        " A closed run keeps no list of them." * any(each.closed for each in unseen),
        " Raise --max-charts to look at more." * (not all(each.closed for each in unseen)),
    )


def _without_dismissals(campaign: CampaignStatus) -> str:
    decision, _ = campaign_outcome(
        each.model_copy(update={"decision": (each.without_dismissals or each).decision}) for each in campaign.components
    )
    dismissed = counted(sum(each.dismissed for each in campaign.components), "dismissed failure")
    still = "still " * (decision == campaign.decision)
    return f"Counting its {dismissed}, {campaign.campaign} would {still}be {DECISION_WORDS[decision]}."


def _warnings(campaigns: Sequence[CampaignStatus]) -> Element | None:
    """Each signal once, with the components that carry it."""
    carriers: dict[str, list[str]] = {}
    for status in (each for campaign in campaigns for each in campaign.components):
        for signal in status.signals:
            if signal.code != "chart_improvement":
                carriers.setdefault(SIGNALS.get(signal.code, signal.message), []).append(_name(status, campaigns))
    listed = terms((", ".join(names), message) for message, names in carriers.items())
    return element("section.card", element("h3", "Warnings"), listed) if carriers else None


def _name(status: Status, campaigns: Sequence[CampaignStatus]) -> str:
    return status.key if len(campaigns) > 1 else status.component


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
        under.setdefault(policy, []).append(_name(status, campaigns))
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
