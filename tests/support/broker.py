"""A real Kafka broker for tests, started as `make kafka` starts one."""

import base64
import fcntl
import hashlib
import json
import os
import runpy
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.needs import ROOT, need

_script = runpy.run_path(str(ROOT / "deploy" / "local-kafka" / "local_kafka.py"))
LocalKafka, LocalCluster, free_ports, jars = map(_script.get, ["LocalKafka", "LocalCluster", "free_ports", "jars"])

USERNAME, PASSWORD = "tester", "only-for-tests-7f3a"
MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
SHORT_LIVED = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData")
QUICK_CLEANING = {"log.cleaner.backoff.ms": "500", "log.index.size.max.bytes": "262144"}
QUIET = {"metadata.max.idle.interval.ms": "0"}  # or the controller writes to disk twice a second
QUICK_FAILOVER = {"broker.session.timeout.ms": "3000", "broker.heartbeat.interval.ms": "500"}


@contextmanager
def _locked(path):
    with path.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


@cache
def quick_start():
    """Java's options. An archive of a broker's classes, made on first use and kept with the jars, halves each start."""
    version = subprocess.run(["java", "-Xinternalversion"], capture_output=True, check=True).stdout
    archive = jars().with_name(f"classes-{hashlib.sha256(version + bytes(jars())).hexdigest()[:12]}.jsa")
    with _locked(archive.with_suffix(".lock")), tempfile.TemporaryDirectory(dir=archive.parent) as folder:
        if not archive.exists():
            loaded, made = Path(folder, "loaded"), Path(folder, "made")
            with Broker(folder, java_options=(*SHORT_LIVED, f"-XX:DumpLoadedClassList={loaded}")):
                pass
            loaded.write_text(loaded.read_text().rpartition("\n")[0] + "\n")  # the kill may have cut a line short
            dump = ["-Xshare:dump", f"-XX:SharedClassListFile={loaded}", f"-XX:SharedArchiveFile={made}"]
            subprocess.run(["java", *SHORT_LIVED, *dump, "-cp", f"{jars()}/*"], capture_output=True, check=True)
            made.rename(archive)
    return (*SHORT_LIVED, "-Xms256m", f"-XX:SharedArchiveFile={archive}")


class Broker(LocalKafka):
    """A broker on free ports, and a context manager.

    With `secure`, it also has SSL (client certificate required), SASL_PLAINTEXT and SASL_SSL listeners: see
    `addresses`, `ca_file`, `cert_file`, `key_file`, USERNAME and PASSWORD. Benchmarks pass `java_options=()`.
    OAUTHBEARER takes any unsigned token. `more` holds further properties.
    """

    def __init__(self, folder, secure=False, java_options=None, more=None):
        java_options = quick_start() if java_options is None else java_options
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        protocols = ["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] if secure else ["PLAINTEXT"]
        controller, *ports = free_ports(len(protocols) + 1)
        listeners = dict(zip(protocols, ports, strict=True))
        self.addresses = {protocol: f"127.0.0.1:{port}" for protocol, port in listeners.items()}
        properties = QUICK_CLEANING | QUICK_FAILOVER
        users = []
        if secure:
            properties |= self._secure(folder)
            users = [f"--add-scram={name}=[name={USERNAME},password={PASSWORD}]" for name in MECHANISMS[1:]]
        super().__init__(folder, listeners, controller, properties | (more or {}), users, java_options)

    def restart(self):
        self.stop()
        self.start()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def _secure(self, folder):
        self.ca_file, ca_key = certificate(folder, "ca")
        server_cert, server_key = certificate(folder, "server", (self.ca_file, ca_key))
        self.cert_file, self.key_file = certificate(folder, "client", (self.ca_file, ca_key))
        keystore = folder / "keystore.pem"
        keystore.write_text(server_key.read_text() + server_cert.read_text())
        properties = {
            "listener.security.protocol.map": ",".join(["CONTROLLER:PLAINTEXT", *(f"{p}:{p}" for p in self.addresses)]),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": str(keystore),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": str(self.ca_file),
            "listener.name.ssl.ssl.client.auth": "required",
            "sasl.enabled.mechanisms": ",".join([*MECHANISMS, "OAUTHBEARER"]),
        }
        plain = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_{USERNAME}="{PASSWORD}";'
        scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        oauth = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required"
        for listener in ("sasl_plaintext", "sasl_ssl"):
            name = f"listener.name.{listener}.oauthbearer"
            properties[f"{name}.sasl.jaas.config"] = f'{oauth} unsecuredLoginStringClaim_sub="broker";'
            properties[f"{name}.connections.max.reauth.ms"] = "3600000"  # so a connection ends with its token
            for mechanism in MECHANISMS:
                login = plain if mechanism == "PLAIN" else scram
                properties[f"listener.name.{listener}.{mechanism.lower()}.sasl.jaas.config"] = login
        return properties


class Cluster(LocalCluster):
    """Three brokers on free ports, and a context manager. Topics get three replicas, and writes need two."""

    def __init__(self, folder, properties=QUICK_FAILOVER):
        super().__init__(Path(folder), free_ports(3), QUICK_CLEANING | properties, ("-Xmx320m", *quick_start()))

    def restart(self):
        self.stop()
        self.start()

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()


def unsigned_token(subject, seconds=3600):
    """A JWT that the secure broker takes."""
    parts = [{"alg": "none"}, {"sub": subject, "iat": time.time() - 1, "exp": time.time() + seconds}]
    return "".join(base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts)


def certificate(folder, name, issuer=None):
    """A certificate and its key: an authority's, or with an `issuer` one for 127.0.0.1."""
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    command += ["-days", "2", "-subj", f"/CN={name}", "-out", cert, "-keyout", key]
    if issuer:
        command += ["-CA", issuer[0], "-CAkey", issuer[1], "-addext", "subjectAltName=IP:127.0.0.1"]
        command += ["-addext", "basicConstraints=CA:FALSE"]
    else:
        command += ["-addext", "keyUsage=keyCertSign"]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """The `address` of one broker for the whole run, which xdist's workers share. Give each test its own topic prefix.

    The first worker that needs it starts it, and the last to finish ends it.
    """
    need("java", "mvn")
    own = tmp_path_factory.getbasetemp()
    common = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    running, turn = common / "broker.json", common / "broker.lock"
    with (common / "broker.users").open("w") as users:
        with _locked(turn):
            fcntl.flock(users, fcntl.LOCK_SH)
            if not running.exists():
                started = Broker(tmp_path_factory.mktemp("kafka"), more=QUIET).__enter__()
                running.write_text(json.dumps({"address": started.address, "pid": started.process.pid}))
        shared = SimpleNamespace(**json.loads(running.read_text()))
        yield shared
        with _locked(turn), suppress(BlockingIOError, ProcessLookupError):
            fcntl.flock(users, fcntl.LOCK_UN)
            fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.flock(users, fcntl.LOCK_UN)
            running.unlink()
            os.kill(shared.pid, signal.SIGKILL)
