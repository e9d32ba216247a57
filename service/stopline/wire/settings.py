"""Where the broker is, and how to log in to it."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

SECURITY_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
DEFAULT_PREFIX = "stopline"

_SERVER = re.compile(r"(?:kafka://)?(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?/?", re.ASCII)
_PREFIX = re.compile(r"[\w.-]{1,200}", re.ASCII)


class BrokerError(Exception):
    """The broker cannot be reached, or will not do what was asked. The message says which, and holds no secret."""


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

    def __post_init__(self) -> None:
        _ = self.servers
        if not _PREFIX.fullmatch(self.topic_prefix):
            raise ValueError(f"the topic prefix {self.topic_prefix!r:.60} may hold only letters, digits and . _ -")
        if self.protocol not in SECURITY_PROTOCOLS:
            raise ValueError(f"the security protocol must be one of {', '.join(SECURITY_PROTOCOLS)}")
        if self.mechanism not in SASL_MECHANISMS:
            raise ValueError(f"the SASL mechanism must be one of {', '.join(SASL_MECHANISMS)}")
        if self.uses_sasl and not (self.username and self.password):
            raise ValueError(f"{self.protocol} needs a username and a password")
        if not self.uses_sasl and (self.username or self.password or self.sasl_mechanism):
            raise ValueError("a username, password or SASL mechanism needs the protocol SASL_SSL or SASL_PLAINTEXT")
        if not self.uses_tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError("a certificate or key file needs the protocol SSL or SASL_SSL")
        if self.key_file and not self.cert_file:
            raise ValueError("a key file needs its certificate file")
        self.ssl_context()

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
        if self.username:
            return "SASL_SSL"  # a password goes unencrypted only when asked to
        return "SSL" if self.ca_file or self.cert_file else "PLAINTEXT"

    @property
    def mechanism(self) -> str:
        return (self.sasl_mechanism or "PLAIN").upper()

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
        """Keyword arguments for kafka-python's clients, which then give up connecting after `timeout` seconds."""
        return {**self.connection(), "bootstrap_timeout_ms": int(timeout * 1000), "reconnect_backoff_max_ms": 1000}

    def failure(self, error: BaseException) -> BrokerError:
        """A client library's error, in words that say what to check."""
        detail = str(error) if type(error).__name__ in str(error) else f"{type(error).__name__}: {error}"
        checks = "the address and the security protocol"
        checks += ", the certificates" * self.uses_tls + ", the username and password" * self.uses_sasl
        advice = "" if "Authorization" in detail else f" Check that it is running, {checks}."
        return BrokerError(f"Cannot use Kafka at {self.address} over {self.protocol} ({detail.rstrip(': ')}).{advice}")
