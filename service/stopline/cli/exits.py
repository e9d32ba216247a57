"""Exit codes, and the errors that end a command with one.

`main` turns ValueError and OSError into BadInput, and ConnectionError and TimeoutError into Unanswered.
"""

import click

from stopline.cli.text import plain

ACCEPTED = 0
REJECTED = 1
BAD_INPUT = 2
UNDECIDED = 3
NO_ANSWER = 4
INTERRUPTED = 130
BROKEN_PIPE = 141


class _Ending(click.ClickException):
    def format_message(self) -> str:
        return "\n".join(plain(line) for line in self.message.split("\n"))


class BadInput(_Ending):
    exit_code = BAD_INPUT


class Unanswered(_Ending):
    exit_code = NO_ANSWER
