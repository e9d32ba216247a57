"""The gate's answer for a terminal, and as Markdown."""

import re
from collections.abc import Iterable

from stopline.cli.output.statuses import HEADER, campaign_table, status_notes, status_rows
from stopline.cli.text import Cell, paint, plain, wrap
from stopline.contract.status import CampaignStatus
from stopline.presentation.gate_answer import OUTCOME_WORDS, GateAnswer, Obstacle
from stopline.presentation.numbers import counted

_COLOURS = {"pass": "green", "fail": "red", "wait": "yellow"}
_OBSTACLES_SHOWN, _ROWS_SHOWN = 5, 100  # a comment on a pull request holds 65,536 characters
_MARKUP = re.compile(r"[\\`*_{}\[\]<>|~&$!#]")
# GitHub and GitLab make links, mentions and emoji of these even when they are escaped.
_LINKING = re.compile(r"[@#!](?=\S)|:(?=[^\s\d])|www(?=\.)|GH(?=-\d)", re.IGNORECASE)
_WORD_JOINER = "\u2060"


def obstacle_lines(obstacles: Iterable[Obstacle]) -> list[str]:
    """Those that someone can do something about, each after a blank line. Commands are never wrapped."""
    shown, more = _to_act_on(obstacles)
    lines = []
    for obstacle in shown:
        lines += ["", *wrap(_named(obstacle), "> ")]
        for step in obstacle.steps:
            lines += wrap(step.text, "  ") + ([f"    {paint(step.command, 'bold')}"] if step.command else [])
    return lines + ["", more] * bool(more)


def campaign_lines(campaign: CampaignStatus, answer: GateAnswer) -> list[str]:
    return campaign_table(campaign, answer) + obstacle_lines(answer.obstacles)


def outcome_lines(answer: GateAnswer) -> list[str]:
    return wrap(answer.gate.summary, paint(answer.word, _COLOURS[answer.gate.outcome]) + "  ")


def gate_markdown(campaign: CampaignStatus, answer: GateAnswer, build: str | None) -> str:
    blocks = [_heading(answer.word, campaign.campaign, build), _text(answer.gate.summary)]
    shown, more = _to_act_on(answer.obstacles)
    for obstacle in shown:
        blocks.append(f"**{_text(_named(obstacle))}**")
        for step in obstacle.steps:
            blocks += [_text(step.text), *([_fenced(step.command)] if step.command else [])]
    blocks += [more] * bool(more)
    if rows := status_rows(campaign.components, answer):
        cells = [[_text(cell.text if isinstance(cell, Cell) else cell) for cell in row] for row in rows[:_ROWS_SHOWN]]
        table = [[title.capitalize() for title in HEADER], ["---", "---", "---", "--:", "--:", "---"], *cells]
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in table))
        if len(rows) > _ROWS_SHOWN:
            blocks.append(f"And {counted(len(rows) - _ROWS_SHOWN, 'more component')}.")
    notes = [note for _, note in status_notes(campaign.components, answer)]
    if count := campaign.unattributed_dead_letters:
        notes.append(f"Failures may be missing from these counts: the service has {counted(count, 'dead letter')}.")
    blocks += ["\n".join(f"- {_text(note)}" for note in notes)] * bool(notes)
    return "\n\n".join(blocks)


def no_answer_markdown(campaign: str, build: str | None) -> str:
    return f"{_heading(OUTCOME_WORDS['wait'], campaign, build)}\n\nThe service did not answer."


def _to_act_on(obstacles: Iterable[Obstacle]) -> tuple[list[Obstacle], str]:
    """The first few, and a sentence for the rest. Steps of one kind are spelled out once."""
    found = [each for each in obstacles if each.steps]
    shown, told = [], set()
    for obstacle in found[:_OBSTACLES_SHOWN]:
        advice = tuple(step.text for step in obstacle.steps)
        shown.append(obstacle._replace(steps=()) if advice in told else obstacle)
        told.add(advice)
    rest = len(found) - len(shown)
    return shown, f"And {counted(rest, 'more obstacle')}." * bool(rest)


def _named(obstacle: Obstacle) -> str:
    return obstacle.text if obstacle.component is None else f"{obstacle.component}: {obstacle.text}"


def _heading(word: str, campaign: str, build: str | None) -> str:
    return f"### {word}: {_text(campaign)}" + (f", build {_text(build)}" if build else "")


def _text(text: str) -> str:
    """One line that renders as it reads."""
    text = _MARKUP.sub(r"\\\g<0>", _LINKING.sub(rf"\g<0>{_WORD_JOINER}", plain(" ".join(text.split()))))
    return re.sub(r"^(\d*)([-+.)])(?= |$|-)", r"\1\\\2", text)  # else it could begin a list


def _fenced(command: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", command))])
    return f"{fence}sh\n{plain(command)}\n{fence}"
