"""`stopline serve`: the service, on SQLite or on Kafka."""

import ipaddress
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from stopline.cli.connection import broker_options
from stopline.cli.options import Duration, Policies, grouped, option, policy_options, typed
from stopline.cli.running import DEFAULT_PORT, Listening, run_service
from stopline.cli.text import note, warn
from stopline.contract.limits import MAX_LIVE_COMPONENTS, MAX_METRIC_COMPONENTS

if TYPE_CHECKING:
    from stopline.hosts.host import Host
    from stopline.wire.settings import BrokerSettings


def _listening(
    host: str,
    port: int,
    token: str | None,
    publish_token: str | None,
    read_token: str | None,
    public_badges: bool,
    allow_unauthenticated: bool,
    allow_host: tuple[str, ...],
    max_metric_components: int,
) -> Listening:
    host = host.strip("[]") or "0.0.0.0"
    token, publish_token = _token("--token", token), _token("--publish-token", publish_token)
    read_token = _token("--read-token", read_token)
    tokens = list(filter(None, (token, publish_token, read_token)))
    if len(set(tokens)) < len(tokens):
        raise click.UsageError("--token, --publish-token and --read-token must differ, or one has the other's powers.")
    if tokens and token is None:
        warn("there is no --token, so nobody can reset, close, dismiss or restore over HTTP.")
    if not tokens and not _is_loopback(host):
        if not allow_unauthenticated:
            raise click.UsageError(
                f"Anyone who can reach {host} could send events and so pass a release. Give --token (or "
                "STOPLINE_TOKEN), or --allow-unauthenticated if the network is trusted."
            )
        warn(f"there is no token, so anyone who can reach {host} can send events.")
    return Listening(host, port, token, allow_host, max_metric_components, publish_token, read_token, public_badges)


def _token(flag: str, token: str | None) -> str | None:
    token = None if token is None else token.strip()  # one read from a file often ends in a line break
    if token is not None and not re.fullmatch(r"[!-~]{1,4096}", token):
        raise click.UsageError(f"{flag} must be printable ASCII without spaces, and not empty.")
    return token


def _is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


_listening_options = grouped(
    "listening",
    _listening,
    option("--host", default="127.0.0.1", metavar="ADDRESS", help="Listen here. Beyond loopback it needs a token."),
    option("--port", type=click.IntRange(0, 65535), default=DEFAULT_PORT, metavar="PORT", help="0 takes a free one."),
    option("--token", metavar="TOKEN", help="The full token, which allows everything. Prefer STOPLINE_TOKEN."),
    option(
        "--publish-token", metavar="TOKEN", help="Allows reading and reporting: no reset, close, dismiss or restore."
    ),
    option("--read-token", metavar="TOKEN", help="Allows only reading, metrics and the gate routes."),
    option("--public-badges", is_flag=True, help="Serve badges with no token, since an image cannot send one."),
    option("--allow-unauthenticated", is_flag=True, help="Listen beyond loopback with no token."),
    option("--allow-host", multiple=True, metavar="NAME", help="Without a token, also answer to this DNS name."),
    option(
        "--max-metric-components",
        type=click.IntRange(0),
        default=MAX_METRIC_COMPONENTS,
        metavar="N",
        help="The most components that /metrics shows.",
    ),
)


def _worker(**settings: Any) -> dict[str, Any]:
    if settings["session_timeout"] is not None and settings["session_timeout"] < 1:
        raise click.UsageError("--session-timeout must be at least a second.")
    return {name: value for name, value in settings.items() if value is not None}


_worker_options = grouped(
    "worker",
    _worker,
    option("--partitions", type=click.IntRange(1, 10_000), metavar="N", help="Of a new input topic.  [default: 1]"),
    option(
        "--replication-factor", type=click.IntRange(1, 99), metavar="N", help="Of new topics.  [default: the broker's]"
    ),
    option("--session-timeout", type=Duration(), help="Until a silent worker's partitions move on.  [default: 10s]"),
    option("--checkpoint-interval", type=Duration(), help="Between a worker's saves of its state.  [default: 5s]"),
    option(
        "--cleanup-policy-checked",
        is_flag=True,
        help="Start though this account may not read the topics' cleanup.policy: you have checked it.",
    ),
)


@click.command()
@policy_options
@option(
    "--lock-policies", is_flag=True, help="Ignore the policies that events offer: use only --policy and --objective."
)
@option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default="stopline-data",
    help="Where state is kept, without --broker.",
)
@option(
    "--max-components",
    type=click.IntRange(1),
    default=MAX_LIVE_COMPONENTS,
    metavar="N",
    help="The most components open at once. Events for more become dead letters.",
)
@_listening_options
@broker_options
@_worker_options
def command(
    policies: Policies,
    lock_policies: bool,
    data_dir: Path,
    max_components: int,
    listening: Listening,
    broker: "BrokerSettings | None",
    worker: dict[str, Any],
) -> None:
    """Take events and publish verdicts, until Ctrl-C or SIGTERM.

    Without --broker, state is kept in --data-dir and events come over HTTP. With it, state is kept in Kafka, events
    come from there too, and workers with the same settings share the input's partitions.
    """
    if policies.unit and not policies.fallback and typed("unit"):
        raise click.UsageError("--unit is the unit of --objective. In a policy file, each policy has its own.")
    if lock_policies and not policies.all():
        warn("with --lock-policies and neither --policy nor --objective, no new run can be accepted.")
    if broker is None and (idle := [name for name in (*worker, "topic_prefix") if typed(name)]):
        warn(f"--{idle[0].replace('_', '-')} does nothing without --broker.")

    def make_host() -> "Host":
        from stopline.engine.policy_book import PolicyBook

        book = PolicyBook(policies.entries, policies.fallback, lock_policies)
        if broker is None:
            from stopline.hosts.embedded.host import EmbeddedHost
            from stopline.hosts.embedded.journal import Settings

            return EmbeddedHost(data_dir, Settings(book, max_components))
        from stopline.hosts.kafka.host import KafkaHost

        return KafkaHost(broker, book, max_components=max_components, **worker)

    def on_ready() -> None:
        if broker is None:
            note(f"Ready. State is kept in {data_dir.absolute()}.")
        else:
            note(f"Ready. Reading {broker.topic_prefix}.failures at {broker.address}.")
        if lock_policies:
            note("Policies are locked: those that events offer are ignored.")
        elif listening.publish_token and not any(each.match in (None, "*", "*/*") for each in policies.entries):
            warn("a publisher can offer any policy where --policy has no match. --lock-policies prevents that.")
        if broker is not None and (listening.publish_token or listening.read_token):
            note("Tokens guard only HTTP. Whoever may write to the input topic may also reset and dismiss.")
        if not policies.all() and not lock_policies:
            note("With no --policy or --objective, only a run whose `start` brings a policy can be accepted.")

    run_service(make_host, listening, on_ready)
