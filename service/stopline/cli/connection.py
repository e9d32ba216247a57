"""The options that say how to reach the service or its broker."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from stopline.cli.options import grouped, option, typed

if TYPE_CHECKING:
    from stopline.client import Client
    from stopline.wire.settings import BrokerSettings

_FILE: dict[str, Any] = {"type": click.Path(path_type=Path), "metavar": "FILE"}

_BROKER_OPTIONS = (
    option("--broker", metavar="HOST:PORT", help="Use Kafka, at this broker or several with commas between."),
    option(
        "--topic-prefix", default="stopline", metavar="PREFIX", help="Kafka: how the names of topics and groups begin."
    ),
    option(
        "--security-protocol",
        metavar="NAME",
        help="Kafka: PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL.  [default: follows from the rest]",
    ),
    option("--ca-file", **_FILE, help="Kafka: the authority that signed the broker's certificate."),
    option("--cert-file", **_FILE, help="Kafka: our own certificate, if the broker asks for one."),
    option("--key-file", **_FILE, help="Kafka: that certificate's unencrypted key."),
    option(
        "--sasl-mechanism", metavar="NAME", help="Kafka: PLAIN (default), SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER."
    ),
    option("--username", metavar="NAME", help="Kafka: the SASL user."),
    option("--password", metavar="SECRET", help="Kafka: its password. STOPLINE_PASSWORD keeps it out of `ps`."),
    option("--oauth-token-file", **_FILE, help="Kafka: log in with the token in this file, read at each connection."),
    option("--oauth-token-url", metavar="URL", help="Kafka: log in with a token from here, for --username."),
    option("--oauth-scope", metavar="SCOPE", help="Kafka: the scope to ask that URL for."),
    option("--oauth-extension", multiple=True, metavar="NAME=VALUE", help="Kafka: send this with the token."),
)


class Service(NamedTuple):
    """What --url, --token and the broker's options say."""

    url: str | None
    token: str | None
    broker: "BrokerSettings | None"

    @property
    def given(self) -> bool:
        """Whether the user named a service, by an option or a variable."""
        return self.url is not None or self.broker is not None

    def client(self) -> "Client":
        from stopline.client import Client

        return Client(self.url, broker=self.broker, token=self.token)

    def __repr__(self) -> str:
        return f"Service({self.url or self.broker!r})"  # without the token


def _broker(broker: str | None, oauth_extension: tuple[str, ...], **settings: Any) -> "BrokerSettings | None":
    if broker is None:
        return None
    from stopline.wire.settings import BrokerSettings

    return BrokerSettings(broker, oauth_extensions=oauth_extension, **settings)


def _service(url: str | None, token: str | None, broker: str | None, **settings: Any) -> Service:
    if "" in (url, broker):
        # Most likely an unset shell variable, and falling back on the default would ask the wrong service.
        raise click.UsageError(f"--{'url' if url == '' else 'broker'} is empty.")
    if typed("url") and typed("broker"):
        raise click.UsageError("Give --url or --broker, not both.")
    # What is typed beats a variable. Of two variables the URL wins, since it needs no login to Kafka.
    if broker is not None and (url is None or typed("broker")):
        return Service(None, None, _broker(broker, **settings))
    if idle := [name for name in settings if typed(name)]:
        raise click.UsageError(f"--{idle[0].replace('_', '-')} needs --broker.")
    return Service(url, token, None)


# Gives the command `broker: BrokerSettings | None`.
broker_options = grouped("broker", _broker, *_BROKER_OPTIONS)

# Gives the command `service: Service`.
service_options = grouped(
    "service",
    _service,
    option("--url", metavar="URL", help="The service's address.  [default: http://127.0.0.1:8642]"),
    option("--token", metavar="SECRET", help="Its bearer token. STOPLINE_TOKEN keeps it out of `ps`."),
    *_BROKER_OPTIONS,
)
