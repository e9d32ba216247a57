"""`stopline dismiss`: take back failures that were not the product's."""

from functools import partial
from typing import Any

import click

from stopline.cli.options import option
from stopline.cli.sending.amendments import amend, amendment_options
from stopline.cli.text import note
from stopline.client import Client
from stopline.presentation.gate_answer import FIXED_IS_NOT_DISMISSED


@click.command(epilog=FIXED_IS_NOT_DISMISSED)
@option("--ongoing", is_flag=True, help="With --signature: quarantine it, so that its later failures do not count.")
@amendment_options
def command(ongoing: bool, **given: Any) -> None:
    """Take back failures that were not the product's, such as those of an outage in the lab.

    The verdict becomes that of a run that never had them, so a reject can be reopened. The dismissal stays on record,
    and `stopline restore` undoes it. It covers the failures so far, and an incident's later ones.

    Repeat an option to take more failures. Combine different ones to take only those that match all. The same command
    with the same note does nothing the second time, so it is safe to retry.

    \b
      stopline dismiss r42 firmware --incident lab-power --note "Power cut"
      stopline dismiss r42 firmware --latest 20 --note "Switch down" --dry-run
    """
    amend(partial(Client.dismiss, ongoing=ongoing), "dismissed", **given)
    note(FIXED_IS_NOT_DISMISSED, "dim")
