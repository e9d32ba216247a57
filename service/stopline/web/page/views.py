"""What the live page shows at each address, from the host's answers of this moment."""

import asyncio
import re
import time
from functools import partial
from typing import NamedTuple

from stopline.contract.fields import component_key
from stopline.contract.gate import judge
from stopline.contract.status import CampaignStatus, Status
from stopline.hosts.host import Host
from stopline.presentation.gate_answer import gate_answer
from stopline.presentation.numbers import counted
from stopline.presentation.trouble import GROUPS
from stopline.web.page import messages
from stopline.web.page.address import Address
from stopline.web.page.detail import component_view
from stopline.web.page.gate_card import badge_offer, build_choice, gate_card
from stopline.web.page.markup import Element, element
from stopline.web.page.overview import heading, headline, in_order, rows, states, tiles
from stopline.web.page.state import state_of
from stopline.web.page.triage import Reader

MOST_CAMPAIGNS = 12
_LISTED_CAMPAIGNS = 200
_ROWS_AMONG_OTHERS, _ROWS, _MOST_ROWS = 20, 100, 2000
_OBSTACLES_AMONG_OTHERS, _OBSTACLES = 2, 4
_DEAD_LETTERS = 100


class View(NamedTuple):
    title: str
    content: list[Element]
    filterable: bool = False


async def view_at(address: Address, host: Host, caller: messages.Caller) -> View:
    if address.show == "refused":
        letters = await host.dead_letters(_DEAD_LETTERS)
        return View("Refused events", [_trail(), messages.dead_letters(letters, time.time())])
    if address.campaign and address.component:
        return await _component(address, host, caller)
    if address.campaign:
        campaign = await host.campaign(address.campaign)
        content = [_trail(), *messages.unattributed(campaign.unattributed_dead_letters)]
        if not campaign.components:
            return View(address.campaign, [*content, messages.first_event(caller, address.campaign)])
        gate = judge(campaign, build=address.build or None)
        content.append(_campaign(campaign, address, alone=True) or _no_match(address))
        content.append(badge_offer(gate, address.build, caller))
        return View(f"{headline(gate)}: {campaign.campaign}", content, True)
    return await _campaigns(address, host, caller)


async def _component(address: Address, host: Host, caller: messages.Caller) -> View:
    record = await host.record(component_key(address.campaign, address.component))
    trail = _trail(address.campaign, address.build)
    if record is None:
        return View(address.component, [trail, messages.unknown(address.component)])
    now, reader = time.time(), Reader(may_act=caller.may_act, build=address.build or None)
    # Fitting the forecast band would hold up events.
    content = await asyncio.to_thread(component_view, record, now, reader)
    label = state_of(record.status, record.last_heard, now, record.silent_after, reader.build).label
    return View(f"{label}: {address.component}", [trail, *messages.refused(record.status.refused), content])


async def _campaigns(address: Address, host: Host, caller: messages.Caller) -> View:
    known = await host.campaigns()
    content = messages.unattributed(known.unattributed_dead_letters)
    if not known.campaigns:
        return View("No events yet", [*content, messages.first_event(caller)])
    words = address.filter.casefold().split()
    names = sorted(known.campaigns, key=_in_number_order, reverse=True)
    names.sort(key=lambda name: not any(word in name.casefold() for word in words))
    campaigns = await asyncio.gather(*map(host.campaign, names[:MOST_CAMPAIGNS]))
    campaigns.sort(key=lambda campaign: judge(campaign).outcome == "pass")
    sections = [section for campaign in campaigns if (section := _campaign(campaign, address, len(names) == 1))]
    content += sections or [_no_match(address)]
    if others := names[MOST_CAMPAIGNS:]:
        links = [element("a", element("bdi", name), href=Address(name).href) for name in others[:_LISTED_CAMPAIGNS]]
        title = element("h2", counted(len(others), "more campaign"))
        hint = element("p.small", "Their components are not searched. Open one, or type its name in the filter.")
        content.append(element("nav.others", title, hint, element("p", links)))
    return View("Campaigns", content, True)


def _campaign(campaign: CampaignStatus, address: Address, alone: bool) -> Element | None:
    """None if the filter leaves nothing of it."""
    now = time.time()
    build = address.build or None
    everyone, words = states(campaign, now, build), address.filter.casefold().split()
    chosen = address.show if address.show in GROUPS else ""
    found = [
        each
        for each in everyone
        if all(
            word in " ".join([each.status.key, each.label, *(flag.text for flag in each.flags)]).casefold()
            for word in words
        )
    ]
    if not found:
        return None
    found = [each for each in found if chosen in ("", each.group)]
    shown = in_order(found, address.sort)[: min(address.rows or (_ROWS if alone else _ROWS_AMONG_OTHERS), _MOST_ROWS)]
    here = address._replace(campaign=campaign.campaign, component="")
    footer: list[Element] = []
    if len(shown) < len(everyone):
        footer.append(element("span", f"Showing {len(shown):,} of {counted(len(everyone), 'component')}."))
    if len(shown) < min(len(found), _MOST_ROWS):
        more = min(len(found), _MOST_ROWS)
        label = f"Show all {more:,}" if more == len(found) else f"Show {more:,}"
        footer.append(element("a", label, href=here._replace(rows=_MOST_ROWS).href))
    if len(found) < len(everyone):
        footer.append(element("a", "Clear the filter", href=address.unfiltered().href))
    href = partial(_href, address.build)
    return element(
        "section.campaign",
        heading(campaign, None if address.campaign else Address(campaign.campaign).href),
        build_choice(campaign, address.build, lambda build: here._replace(build=build).href),
        # While a filter is typed, its matches must stay in sight.
        gate_card(
            everyone,
            gate_answer(campaign, now, build=build),
            href,
            0 if words else _OBSTACLES if alone else _OBSTACLES_AMONG_OTHERS,
            now,
        ),
        tiles(everyone, lambda group: here._replace(show="" if group == chosen else group).href, chosen),
        rows(shown, href, lambda sort: address._replace(sort=sort).href, address.sort) if shown else None,
        element("p.more", footer) if footer else None,
        data_key=campaign.campaign,
    )


def _href(build: str, status: Status) -> str:
    return Address(status.campaign, status.component, build=build).href


def _no_match(address: Address) -> Element:
    clear = element("a", "Clear the filter", href=address.unfiltered().href)
    return element("p.card.nothing", "No component matches ", element("q", address.filter), ". ", clear)


def _trail(campaign: str = "", build: str = "") -> Element:
    links = [element("a", "All campaigns", href="#")]
    if campaign:
        links.append(element("a", element("bdi", campaign), href=Address(campaign, build=build).href))
    return element("nav.trail", links, aria_label="Back to")


def _in_number_order(name: str) -> str:
    """So that r10 follows r9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
