"""`stopline reset`: begin a new run."""

from typing import Any

import click

from stopline.cli.connection import Service, service_options
from stopline.cli.options import Policies, json_option, option, policy_options
from stopline.cli.record_options import build_option, by_option, note_option
from stopline.cli.sending import lifecycle
from stopline.cli.sending.delivery import same_question
from stopline.contract.policies import Policy
from stopline.contract.status import Status
from stopline.feeds.policy_choice import PolicyChoice


@click.command()
@lifecycle.campaign_argument
@lifecycle.components_argument
@build_option("Pin the new run to this build: late events that name another are set aside.")
@note_option()
@by_option
@lifecycle.origin_options
@policy_options
@option("--keep-policy", is_flag=True, help="Offer each component the policy of its last run.")
@json_option
@service_options
def command(
    campaign: str,
    components: tuple[str, ...],
    build: str | None,
    why: str | None,
    by: str | None,
    origin: dict[str, Any],
    policies: Policies,
    keep_policy: bool,
    as_json: bool,
    service: Service,
) -> None:
    """Begin a new run, with counts at zero and no verdict. It reopens a closed component.

    Without COMPONENT, this resets every component of the campaign that is not retired. Reports and rows that were
    published before do not count again. The run that ends stays on record, with --note.

    \b
      stopline reset r42 checkout --keep-policy --build "$SHA" --note "Fixed the leak"
    """
    with service.client() as client:
        names = components or lifecycle.known_components(client, campaign, closed_too=True)
        earlier = client.campaign(campaign).components if keep_policy else []
        kept = {status.key: status.parsed_policy() for status in earlier if status.reason != "no_policy"}
        fields = {"campaign": campaign, "type": "reset", "unit": policies.unit, **origin}
        fields |= {"build": build, "note": why, "by": by}
        choice = policies.choice()
        after = lifecycle.send(client, fields, names, as_json, lambda key: kept.get(key) or choice.choose(key))
    _tell_what_ended(after, offered=keep_policy or bool(policies.all()), noted=bool(why))
    if keep_policy:
        _tell_what_was_kept(after, kept, choice)


def _tell_what_was_kept(after: list[Status], kept: dict[str, Policy], choice: PolicyChoice) -> None:
    given = [(status, choice.choose(status.key)) for status in after if status.key in kept]
    lifecycle.warn_about(
        [status for status, policy in given if policy and not same_question(status.policy, policy)],
        "--keep-policy wins, so the policy that you gave was NOT taken. To change it, reset without --keep-policy.",
    )
    lifecycle.warn_about(
        [status for status in after if not status.earlier_runs],
        "the service did not know this name, so there was no policy to keep. If it is a typo, the real component "
        "was NOT reset, and `stopline close --retire` takes this one out of the gate.",
    )


def _tell_what_ended(after: list[Status], offered: bool, noted: bool) -> None:
    ended = [(status, status.earlier_runs[-1]) for status in after if status.earlier_runs]
    lifecycle.warn_about(
        [new for new, old in ended if old.build is not None and new.build is None],
        "no longer pinned to a build, so the old build's late reports will count. To pin it, reset with --build.",
    )
    lifecycle.warn_about(
        [new for new, old in ended if not offered and old.reason != "no_policy" and new.policy != old.policy],
        "the last run's policy was dropped. `stopline start` can offer one to a run that has none; "
        "next time, --keep-policy keeps it.",
    )
    lifecycle.warn_about(
        [new for new, old in ended if old.decision == "reject"],
        "the last run was rejected, and that stays on record" + ("." if noted else ". Next time, say why with --note."),
    )
