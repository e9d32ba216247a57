"""Help that keeps a command's own options apart from those that many commands share."""

from collections import defaultdict

import click

# An option whose help begins with one of these words and a colon is listed under its title.
_TITLES = {"Reports": "Test reports", "Workbooks": "Tables", "Tables": "Tables", "Kafka": "With --broker"}


class SectionedCommand(click.Command):
    @classmethod
    def like(cls, command: click.Command, name: str) -> "SectionedCommand":
        return cls(name, command.context_settings, command.callback, command.params, command.help, command.epilog)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: defaultdict[str, list[tuple[str, str]]] = defaultdict(list, Options=[])
        for flags, text in filter(None, (parameter.get_help_record(ctx) for parameter in self.get_params(ctx))):
            topic, _, rest = text.partition(": ")
            if topic in _TITLES:
                sections[_TITLES[topic]].append((flags, rest[:1].upper() + rest[1:]))
            else:
                sections["Options"].append((flags, text))
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)
