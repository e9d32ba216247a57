"""The `stopline` command. Each subcommand is a module of `commands`, loaded only when it is used."""

import atexit
import gc
import importlib
import io
import os
import sys
from typing import Any

import click

from stopline import __version__
from stopline.cli.exits import BROKEN_PIPE, INTERRUPTED, BadInput, Unanswered
from stopline.cli.sections import SectionedCommand

_SECTIONS = {
    "Without a service": {
        "run": "Repeat a flaky command until there is a verdict.",
        "analyze": "Put files of failures to a test.",
        "fit": "Fit growth models to a file of failures, and forecast.",
        "plan": "Check a policy: its true risks and the testing it needs.",
        "report": "Write charts and verdicts as one HTML file.",
    },
    "Run the service": {
        "serve": "Take events and publish verdicts, on SQLite or on Kafka.",
        "demo": "Serve a simulated campaign and the papers' data.",
        "compile": "Compile the engine, to take more events a second.",
    },
    "Tell the service": {
        "exec": "Run one CI job, and report it whatever happens.",
        "publish": "Send test reports, tables or events.",
        "start": "Begin a run, with an origin or a policy.",
        "reset": "Begin a new run, with counts at zero.",
        "close": "Finish a component, or a whole campaign.",
        "dismiss": "Take back failures that were not the product's.",
        "restore": "Undo a dismissal.",
    },
    "Ask the service": {
        "status": "Show where campaigns stand now.",
        "failures": "Rank what fails most, or list single failures.",
        "sources": "List the rigs and jobs that report, or settle one.",
        "watch": "Print verdicts as they come.",
        "wait": "Gate a release: exit 0 only if the campaign is accepted.",
        "dead-letters": "List refused events, or send them again.",
    },
}
_COMMANDS = [name for section in _SECTIONS.values() for name in section]
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _LazyGroup(click.Group):
    def __call__(self, *arguments: Any, **settings: Any) -> Any:
        # Loading makes many objects and no garbage. Searching them, as they pile up and again on the way out, is a
        # large part of a short command's time. Python's own threshold is 700.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        return super().__call__(*arguments, **settings)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"{__name__}.commands.{cmd_name.replace('-', '_')}")
        return SectionedCommand.like(module.command, cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in _COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from difflib import get_close_matches

            close = get_close_matches(args[0].lower(), _COMMANDS, n=1)
            ctx.fail(f"No such command {args[0]!r}." + (f" Did you mean {close[0]!r}?" if close else ""))
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(12), purpose) for name, purpose in commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
        except (KeyboardInterrupt, click.Abort):
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            # Python would otherwise complain as it flushes on the way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(BROKEN_PIPE)
        except (ConnectionError, TimeoutError) as error:
            raise Unanswered(str(error)) from error
        except OSError as error:
            raise BadInput(f"{error.filename}: {error.strerror}" if error.filename else str(error)) from error
        except ValueError as error:
            raise BadInput(str(error)) from error
        return result


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Every option is also a variable: --topic-prefix is STOPLINE_TOPIC_PREFIX. New here? Try `stopline demo`.",
)
@click.version_option(__version__, prog_name="stopline", message="%(prog)s %(version)s")
def main() -> None:
    """Stopline tells a test campaign when it can stop."""
