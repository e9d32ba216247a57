"""`stopline restore`: undo a dismissal."""

from typing import Any

import click

from stopline.cli.sending.amendments import amend, amendment_options
from stopline.client import Client


@click.command()
@amendment_options
def command(**given: Any) -> None:
    """Undo a dismissal: those failures were the product's after all.

    Select them as the dismissal did. `stopline status CAMPAIGN COMPONENT` lists every dismissal with its target.

    \b
      stopline restore r42 firmware --incident lab-power --note "Our bug"
    """
    amend(Client.restore, "restored", **given)
