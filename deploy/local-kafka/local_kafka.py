"""Run a single-node Apache Kafka on loopback, without Docker. Needs Java 17 or later and Maven."""

import argparse
import base64
import fcntl
import hashlib
import shutil
import signal
import socket
import struct
import subprocess
import sys
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
LOOPBACK = "127.0.0.1"
START_SECONDS = 180

SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "auto.create.topics.enable": "false",
    "log.cleaner.dedupe.buffer.size": str(16 * 1024 * 1024),
}


class BrokerError(Exception):
    """The broker could not be fetched or started."""


def jars() -> Path:
    """The folder of the broker's jars, fetched on first use. Several processes may ask at once."""
    pom = HERE / "pom.xml"
    folder = HERE / "jars" / hashlib.sha256(pom.read_bytes()).hexdigest()[:12]
    folder.parent.mkdir(exist_ok=True)
    with (folder.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            _run(["mvn", "-B", "-q", "-f", str(pom), "dependency:copy-dependencies", f"-DoutputDirectory={partial}"])
            partial.rename(folder)
    return folder


def free_ports(count: int) -> list[int]:
    sockets = [socket.create_server((LOOPBACK, 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def _run(command: Sequence[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise BrokerError(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")


class LocalKafka:
    """A broker whose data and log are kept in `folder`, so that it can be stopped and started again."""

    def __init__(
        self,
        folder: Path,
        listeners: Mapping[str, int],
        controller_port: int,
        properties: Mapping[str, str] | None = None,
        format_options: Sequence[str] = (),
        java_options: Sequence[str] = (),
    ) -> None:
        self.folder, self.port = folder, listeners["PLAINTEXT"]
        self.process: subprocess.Popen[bytes] | None = None
        self._format_options, self._java_options = format_options, java_options
        public = ",".join(f"{protocol}://{LOOPBACK}:{port}" for protocol, port in listeners.items())
        self._properties = {
            **SINGLE_NODE,
            "controller.quorum.voters": f"1@{LOOPBACK}:{controller_port}",
            "listeners": f"{public},CONTROLLER://{LOOPBACK}:{controller_port}",
            "advertised.listeners": public,
            "log.dirs": str(folder / "topics"),
            **(properties or {}),
        }

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    def start(self) -> None:
        """Return once the broker answers requests."""
        self.folder.mkdir(parents=True, exist_ok=True)
        config, log = self.folder / "server.properties", self.folder / "broker.log"
        config.write_text("".join(f"{name}={value}\n" for name, value in self._properties.items()))
        java = ["java", "-Xmx512m", "-Djava.net.preferIPv4Stack=true", *self._java_options, "-cp", f"{jars()}/*"]
        if not (self.folder / "topics" / "meta.properties").exists():
            cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).rstrip(b"=").decode()
            options = [f"--cluster-id={cluster}", f"--config={config}", *self._format_options]
            _run([*java, "kafka.tools.StorageTool", "format", *options])
        with log.open("ab") as output:
            command = [*java, "kafka.Kafka", str(config)]
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        deadline = time.monotonic() + START_SECONDS
        while not self._answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise BrokerError(f"Kafka did not start. The end of {log}:\n{log.read_text(errors='replace')[-3000:]}")
            time.sleep(0.1)

    def stop(self) -> None:
        """Shut down cleanly."""
        if self.process is not None:
            self.process.terminate()
            try:
                self.process.wait(60)
            finally:
                self.kill()

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None

    def _answers(self) -> bool:
        api_versions = struct.pack(">ihhih", 10, 18, 0, 1, -1)
        try:
            with socket.create_connection((LOOPBACK, self.port), timeout=2) as connection:
                connection.sendall(api_versions)
                return bool(connection.recv(4))
        except OSError:
            return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092, help="default: %(default)s")
    parser.add_argument("--data-dir", type=Path, default=HERE / "data", help="default: %(default)s")
    options = parser.parse_args()
    if missing := [program for program in ("java", "mvn") if shutil.which(program) is None]:
        sys.exit(f"Install Java 17 or later and Maven first: {' and '.join(missing)} not found.")
    try:
        socket.create_server((LOOPBACK, options.port)).close()
    except OSError as error:
        sys.exit(f"Cannot listen on port {options.port} ({error.strerror}). Choose another with --port.")
    broker = LocalKafka(options.data_dir.resolve(), {"PLAINTEXT": options.port}, free_ports(1)[0])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        print("Starting Kafka (the first run fetches it)...", flush=True)
        broker.start()
        print(f"Kafka is ready on {broker.address}, with its data in {broker.folder}. Ctrl-C stops it.")
        print(f"Next: stopline serve --broker {broker.address}", flush=True)
        assert broker.process is not None
        sys.exit(f"Kafka exited with status {broker.process.wait()}; see {broker.folder / 'broker.log'}")
    except BrokerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
    finally:
        broker.stop()


if __name__ == "__main__":
    main()
