"""Where the broker is, and how to log in to it."""

import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from stopline.wire.bootstrap import answering_servers
from stopline.wire.errors import BrokerError
from stopline.wire.oauth import TokenEndpoint, TokenFile, Tokens

SECURITY_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
DEFAULT_PREFIX = "stopline"

# A hung broker closes no connection. Only a request that times out, or fresh metadata, turns a client to another.
REQUEST_SECONDS = 6.0
METADATA_SECONDS = 5.0

_SERVER = re.compile(r"(?:kafka://)?(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?/?", re.ASCII)
_PREFIX = re.compile(r"[\w.-]{1,200}", re.ASCII)


@dataclass(frozen=True)
class BrokerSettings:
    """Raises ValueError for settings that cannot work. Left out, `security_protocol` follows from the rest."""

    address: str  # HOST:PORT, or several with commas between
    topic_prefix: str = DEFAULT_PREFIX
    security_protocol: str | None = None
    ca_file: Path | str | None = None
    cert_file: Path | str | None = None
    key_file: Path | str | None = None
    sasl_mechanism: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    oauth_token_file: Path | str | None = None
    oauth_token_url: str | None = None  # `username` and `password` are then the client's id and secret
    oauth_scope: str | None = None
    oauth_extensions: Sequence[str] = ()  # each is NAME=VALUE

    def __post_init__(self) -> None:
        object.__setattr__(self, "oauth_extensions", tuple(self.oauth_extensions))
        _ = self.servers
        if not _PREFIX.fullmatch(self.topic_prefix):
            raise ValueError(f"the topic prefix {self.topic_prefix!r:.60} may hold only letters, digits and . _ -")
        if self.protocol not in SECURITY_PROTOCOLS:
            raise ValueError(f"the security protocol must be one of {', '.join(SECURITY_PROTOCOLS)}")
        if self.mechanism not in SASL_MECHANISMS:
            raise ValueError(f"the SASL mechanism must be one of {', '.join(SASL_MECHANISMS)}")
        self._check_oauth()
        if self.uses_sasl and not (self.oauth_token_file or (self.username and self.password)):
            raise ValueError(f"{self.protocol} needs a username and a password")
        if not self.uses_sasl and (self.username or self.password or self.sasl_mechanism):
            raise ValueError("a username, password or SASL mechanism needs the protocol SASL_SSL or SASL_PLAINTEXT")
        if not self.uses_tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError("a certificate or key file needs the protocol SSL or SASL_SSL")
        if self.key_file and not self.cert_file:
            raise ValueError("a key file needs its certificate file")
        self.ssl_context()
        _ = self.tokens

    def _check_oauth(self) -> None:
        if self.mechanism != "OAUTHBEARER":
            if self.oauth_token_file or self.oauth_token_url or self.oauth_scope or self.oauth_extensions:
                raise ValueError("the OAuth options need the SASL mechanism OAUTHBEARER, with a token file or URL")
        elif not self.uses_sasl:
            raise ValueError("OAUTHBEARER needs the protocol SASL_SSL or SASL_PLAINTEXT")
        elif bool(self.oauth_token_file) == bool(self.oauth_token_url):
            raise ValueError("OAUTHBEARER needs either a token file or a token URL")
        elif self.oauth_token_file and (self.username or self.password or self.oauth_scope):
            raise ValueError("a username, password or scope is for a token URL, not a token file")

    @cached_property
    def tokens(self) -> Tokens | None:
        """Of an OAUTHBEARER login. Every client that is made with these settings shares them."""
        if self.oauth_token_url:
            login = (self.username or "", self.password or "")
            endpoint = TokenEndpoint(self.oauth_token_url, *login, self.oauth_scope, self.ca_file)
            return Tokens(endpoint.token, self.oauth_extensions)
        return Tokens(TokenFile(self.oauth_token_file).token, self.oauth_extensions) if self.oauth_token_file else None

    @property
    def servers(self) -> list[str]:
        matches = [_SERVER.fullmatch(server.strip()) for server in self.address.split(",")]
        servers = [f"{match[1]}:{match[2] or 9092}" for match in matches if match and 0 < int(match[2] or 1) < 65536]
        if len(servers) < len(matches):
            # The address is not repeated, as someone may have put a password in it.
            raise ValueError("the broker must be given as HOST:PORT, or several with commas between")
        return servers

    @property
    def protocol(self) -> str:
        if self.security_protocol:
            return self.security_protocol.upper().replace("-", "_")
        if self.username or self.mechanism == "OAUTHBEARER":
            return "SASL_SSL"  # a password goes unencrypted only when asked to
        return "SSL" if self.ca_file or self.cert_file else "PLAINTEXT"

    @property
    def mechanism(self) -> str:
        usual = "OAUTHBEARER" if self.oauth_token_file or self.oauth_token_url else "PLAIN"
        return (self.sasl_mechanism or usual).upper()

    @property
    def uses_tls(self) -> bool:
        return self.protocol.endswith("SSL")

    @property
    def uses_sasl(self) -> bool:
        return self.protocol.startswith("SASL")

    def ssl_context(self) -> ssl.SSLContext | None:
        """A context that checks the broker's certificate and name, or None without TLS."""
        if not self.uses_tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise ValueError(f"cannot use the CA file {self.ca_file}: {error.strerror}") from None
        if self.cert_file:
            try:
                context.load_cert_chain(self.cert_file, self.key_file, password="")  # never prompts
            except OSError as error:
                raise ValueError(
                    f"cannot use the certificate {self.cert_file} with its unencrypted key: {error.strerror}"
                ) from None
        return context

    def connection(self) -> dict[str, Any]:
        """Keyword arguments that kafka-python's and aiokafka's clients all take. They hold the password."""
        options = {"bootstrap_servers": self.servers, "security_protocol": self.protocol, "client_id": "stopline"}
        login = {
            "sasl_mechanism": self.mechanism,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }
        return {**options, "ssl_context": self.ssl_context(), **(login if self.uses_sasl else {})}

    def kafka_python(self, timeout: float = 10.0) -> dict[str, Any]:
        """Keyword arguments for kafka-python's clients, which then give up connecting after `timeout` seconds.

        It asks which bootstrap servers answer, and for a token if one is needed. Raises BrokerError.
        """
        from kafka import KafkaAdminClient
        from kafka.net.sasl.oauth import AbstractTokenProvider

        network_client = KafkaAdminClient.DEFAULT_CONFIG["kafka_client"]
        options: dict[str, Any] = self.connection() | {
            "bootstrap_timeout_ms": int(timeout * 1000),
            "reconnect_backoff_max_ms": 1000,
            "request_timeout_ms": int(max(REQUEST_SECONDS, timeout / 2) * 1000),
            # The one way to give it this setting. The wait doubles after each failure.
            "kafka_client": partial(network_client, socket_connection_setup_timeout_ms=max(1, timeout / 3) * 1000),
        }
        options["bootstrap_servers"] = answering_servers(self.servers, options["ssl_context"], timeout / 2)
        if self.tokens is not None:
            self.tokens.token()  # the library would report only a timeout
            AbstractTokenProvider.register(Tokens)  # here, since a client over HTTP never loads the library
            options["sasl_oauth_token_provider"] = self.tokens
        return options

    def failure(self, error: BaseException) -> BrokerError:
        """A client library's error, in words that say what to check."""
        detail = str(error) if type(error).__name__ in str(error) else f"{type(error).__name__}: {error}"
        checks = "the address and the security protocol"
        login = ", that it accepts the token" if self.tokens else ", the username and password"
        checks += ", the certificates" * self.uses_tls + login * self.uses_sasl
        advice = "" if "Authorization" in detail else f" Check that it is running, {checks}."
        return BrokerError(f"Cannot use Kafka at {self.address} over {self.protocol} ({detail.rstrip(': ')}).{advice}")
