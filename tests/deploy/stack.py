"""The Compose file's services as plain processes, with their paths moved to a folder and their ports to free ones."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

import yaml

from tests.deploy.compose import SECRETS, image_environment, image_health_check, image_setting
from tests.support.broker import free_ports, jars, quick_start
from tests.support.service import clean_environment, wait_until

_PORTS = ("9090", "9092", "9093", "19092", "19093")
_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def fetch(url, body=None, token=None):
    request = Request(url, body, {"Authorization": f"Bearer {token}"} if token else {})
    with build_opener(ProxyHandler({})).open(request, timeout=60) as answer:
        return answer.read().decode()


class Stack(ExitStack):
    def __init__(self, folder, services):
        super().__init__()
        self.folder, self.services, self.processes, self._health_checks = folder, services, {}, {}
        *ports, first, second = free_ports(len(_PORTS) + 2)
        self.addresses = {inside: f"127.0.0.1:{port}" for inside, port in zip(_PORTS, ports, strict=True)}
        self.workers = {"stopline": f"127.0.0.1:{first}", "worker": f"127.0.0.1:{second}"}
        self._paths = {"/tmp/stopline-token": str(folder / "token")}
        for name, service in services.items():
            for number, volume in enumerate(service.get("volumes", [])):
                source, target, _ = volume.split(":")
                self._paths[target] = mounted = str(folder / f"{name}-{number}")
                if source.startswith("/"):
                    (shutil.copytree if os.path.isdir(source) else shutil.copy)(source, mounted)

    def moved(self, text):
        paths = "|".join(sorted(self._paths, key=len, reverse=True))
        text = re.sub(rf"(?<![\w/])({paths})", lambda found: self._paths[found[0]], text)
        return re.sub(rf"[\w.]*:({'|'.join(_PORTS)})\b", lambda found: self.addresses[found[1]], text)

    def start_kafka(self):
        """The image turns variables into a broker's settings with this same class."""
        java = ["java", "-Xmx512m", "-Djava.net.preferIPv4Stack=true", *quick_start(), "-cp", f"{jars()}/*"]
        setup = [*java, "kafka.docker.KafkaDockerWrapper", "setup"]
        for kind in ("default", "mounted", "final"):
            (self.folder / kind).mkdir()
            setup += [f"--{kind}-configs-dir", self.folder / kind]
        for name in ("server.properties", "log4j2.yaml", "tools-log4j2.yaml"):
            (self.folder / "default" / name).write_text("Configuration: {Loggers: {Root: {level: WARN}}}\n")
        done = subprocess.run(setup, env=self._environment("kafka"), capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        self._start("kafka", [*java, "kafka.Kafka", self.folder / "final/server.properties"])
        self.wait(lambda: "Kafka Server started" in self.log("kafka"), "Kafka")

    def start_stopline(self, name):
        environment = {**image_environment(), **self._environment(name), "STOPLINE_HOST": "127.0.0.1"}
        environment["STOPLINE_DATA_DIR"] = str(self.folder / "data")
        if name in self.workers:
            environment["STOPLINE_PORT"] = self.workers[name].partition(":")[2]
        self._start(name, [*json.loads(image_setting("ENTRYPOINT")), *self.services[name]["command"]], environment)
        self._health_checks[name] = image_health_check(), environment

    def start_alertmanager(self, webhook):
        config = Path(self.moved("/etc/alertmanager/alertmanager.yml"))
        settings = yaml.safe_load(config.read_text())
        settings["route"] |= {"group_wait": "0s", "group_interval": "1s"}
        settings["receivers"][0]["webhook_configs"] = [{"url": webhook}]
        config.write_text(yaml.safe_dump(settings))
        self._start_monitor("alertmanager", ["prometheus-alertmanager"])

    def start_prometheus(self, targets):
        config = Path(self.moved("/etc/prometheus/prometheus.yml"))
        settings = yaml.safe_load(self.moved(config.read_text()))
        settings["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
        (job,) = settings["scrape_configs"]
        del job["dns_sd_configs"]  # only Compose can answer that name
        job["static_configs"] = [{"targets": list(targets)}]
        config.write_text(yaml.safe_dump(settings))
        self._start_monitor("prometheus", self.services["prometheus"]["entrypoint"])

    def healthy(self, name):
        command, environment = self._health_checks[name]
        return subprocess.run(command, env=environment, capture_output=True).returncode == 0

    def ask(self, worker, path, events=None):
        body = events and json.dumps(events).encode()
        return fetch(f"http://{self.workers[worker]}{path}", body, SECRETS["STOPLINE_TOKEN"])

    def prometheus(self, path, **parameters):
        return json.loads(fetch(f"http://{self.addresses['9090']}/api/v1/{path}?{urlencode(parameters)}"))["data"]

    def query(self, expression):
        return self.prometheus("query", query=expression)["result"]

    def wait(self, condition, what):
        def checked():
            for name, process in self.processes.items():
                assert not process.poll(), f"{name} exited:\n{self.log(name)[-3000:]}"
            return condition()

        return wait_until(checked, what, pause=0.2)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def _environment(self, name):
        given = self.services[name].get("environment", {})
        return clean_environment(PATH=_PATH, no_proxy="127.0.0.1") | {key: self.moved(given[key]) for key in given}

    def _start_monitor(self, name, entrypoint):
        service, environment = self.services[name], self._environment(name)
        self._start(name, [*entrypoint, *map(self.moved, service["command"])], environment)
        self._health_checks[name] = [self.moved(word) for word in service["healthcheck"]["test"][1:]], environment

    def _start(self, name, command, environment=None):
        with (self.folder / f"{name}.log").open("wb") as log:
            process = subprocess.Popen(command, cwd=self.folder, env=environment, stdout=log, stderr=log)
        self.processes[name] = process
        self.callback(process.wait)
        self.callback(process.kill)
