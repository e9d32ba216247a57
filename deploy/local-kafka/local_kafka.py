"""Run Apache Kafka on loopback, as one broker or a cluster, without Docker. Needs Java 17 or later and Maven."""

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


def replicated(brokers: int) -> dict[str, str]:
    """What a cluster needs beyond SINGLE_NODE to come through the loss of a broker."""
    copies = min(brokers, 3)
    factors = ("offsets.topic", "transaction.state.log", "default")
    return {
        **{f"{name}.replication.factor": str(copies) for name in factors},
        **dict.fromkeys(("min.insync.replicas", "transaction.state.log.min.isr"), str(max(1, copies - 1))),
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
        self.class_path: list[str] = []  # of plug-ins
        self.log = folder / "broker.log"
        self.cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).rstrip(b"=").decode()  # if it has no data yet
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
        self.launch()
        self.wait_until_it_answers()

    def launch(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        config = self.folder / "server.properties"
        config.write_text("".join(f"{name}={value}\n" for name, value in self._properties.items()))
        class_path = ":".join([f"{jars()}/*", *self.class_path])
        java = ["java", "-Xmx512m", "-Djava.net.preferIPv4Stack=true", *self._java_options, "-cp", class_path]
        if not (self.folder / "topics" / "meta.properties").exists():
            options = [f"--cluster-id={self.cluster_id}", f"--config={config}", *self._format_options]
            _run([*java, "kafka.tools.StorageTool", "format", *options])
        with self.log.open("ab") as output:
            command = [*java, "kafka.Kafka", str(config)]
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)

    def wait_until_it_answers(self) -> None:
        assert self.process is not None
        log, deadline = self.log, time.monotonic() + START_SECONDS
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


class LocalCluster:
    """A broker for each port, each also a controller. Their data is kept in `folder`."""

    def __init__(
        self,
        folder: Path,
        ports: Sequence[int],
        properties: Mapping[str, str] | None = None,
        java_options: Sequence[str] = (),
    ) -> None:
        controllers = [port for port in free_ports(2 * len(ports)) if port not in ports][: len(ports)]
        voters = ",".join(f"{node}@{LOOPBACK}:{port}" for node, port in enumerate(controllers, 1))
        shared = {**replicated(len(ports)), "controller.quorum.voters": voters, **(properties or {})}
        self.brokers = [
            LocalKafka(
                folder if len(ports) == 1 else folder / f"broker-{node}-of-{len(ports)}",
                {"PLAINTEXT": port},
                controller,
                {**shared, "node.id": str(node)},
                java_options=java_options,
            )
            for node, (port, controller) in enumerate(zip(ports, controllers, strict=True), 1)
        ]
        for broker in self.brokers:
            broker.cluster_id = self.brokers[0].cluster_id

    @property
    def address(self) -> str:
        return ",".join(broker.address for broker in self.brokers)

    def start(self) -> None:
        """Return once every broker answers. None does until most of them are up."""
        stopped = [broker for broker in self.brokers if broker.process is None]
        for broker in stopped:
            broker.launch()
        for broker in stopped:
            broker.wait_until_it_answers()

    def stop(self) -> None:
        """Cleanly while there is a quorum. Without one, a broker would wait minutes for leave to go."""
        for number, broker in enumerate(self.brokers):
            broker.stop() if len(self.brokers) - number > len(self.brokers) / 2 else broker.kill()

    def kill(self) -> None:
        for broker in self.brokers:
            broker.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092, help="of the first broker; default: %(default)s")
    parser.add_argument("--brokers", type=int, choices=(1, 3, 5), default=1, help="default: %(default)s")
    parser.add_argument("--data-dir", type=Path, default=HERE / "data", help="default: %(default)s")
    options = parser.parse_args()
    if missing := [program for program in ("java", "mvn") if shutil.which(program) is None]:
        sys.exit(f"Install Java 17 or later and Maven first: {' and '.join(missing)} not found.")
    ports, folder = range(options.port, options.port + options.brokers), options.data_dir.resolve()
    for port in ports:
        try:
            socket.create_server((LOOPBACK, port)).close()
        except OSError as error:
            sys.exit(f"Cannot listen on port {port} ({error.strerror}). Choose another with --port.")
    cluster = LocalCluster(folder, ports)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        print("Starting Kafka (the first run fetches it)...", flush=True)
        cluster.start()
        print(f"Kafka is ready on {cluster.address}, with its data in {folder}. Ctrl-C stops it.")
        print(f"Next: stopline serve --broker {cluster.address}", flush=True)
        running = {broker.process: broker for broker in cluster.brokers if broker.process is not None}
        while running:
            time.sleep(0.2)
            for process in [each for each in running if each.poll() is not None]:
                broker = running.pop(process)
                print(f"The broker on {broker.address} exited with {process.returncode}; see {broker.log}", flush=True)
        sys.exit(1)
    except BrokerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass
    finally:
        cluster.stop()


if __name__ == "__main__":
    main()
