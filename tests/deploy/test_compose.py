"""What can be told from the Compose file and the Dockerfile with no container engine."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.deploy.compose import (
    SECRETS,
    compose_config,
    compose_services,
    image_environment,
    image_setting,
    image_stages,
)
from tests.support.compiling import compiled_engine
from tests.support.needs import ROOT
from tests.support.service import clean_environment


@pytest.fixture(scope="module")
def services():
    return compose_services()


def test_it_follows_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("missing", SECRETS)
def test_no_secret_has_a_default_even_in_the_example(missing):
    done = compose_config({name: SECRETS[name] for name in SECRETS if name != missing})
    assert done.returncode != 0
    assert missing in done.stderr
    assert ".env.example" in done.stderr


def test_only_the_workers_hold_the_token_that_may_do_everything(services):
    def holders(secret):
        return {
            name for name, service in services.items() if SECRETS[secret] in service.get("environment", {}).values()
        }

    assert holders("STOPLINE_TOKEN") == {"stopline", "worker"}
    assert holders("STOPLINE_READ_TOKEN") == {"stopline", "worker", "prometheus"}


def test_each_example_policy_can_reject():
    policies = tomllib.loads((ROOT / "deploy/policy.toml").read_text())["policy"]
    assert policies
    assert all("max_exposure" in policy for policy in policies)


def test_ports_are_on_loopback_and_workers_can_scale(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert len(ports) == 5
    assert all(port.startswith("127.0.0.1:") for port in ports)
    assert {name: setting for name, setting in services["stopline"].items() if name != "ports"} == services["worker"]


def test_services_have_health_checks_and_keep_their_data(services):
    assert "/-/ready" in image_setting("HEALTHCHECK")
    assert [name for name, service in services.items() if "profiles" in service] == ["demo"]
    for name in ("kafka", "prometheus", "alertmanager", "grafana"):
        assert services[name]["healthcheck"]["test"]
        assert any(volume.startswith(f"{name}:") for volume in services[name]["volumes"])


def test_services_find_each_other_by_the_names_and_ports_they_have(services):
    def load(name):
        return yaml.safe_load((ROOT / "deploy" / name).read_text())

    prometheus = load("prometheus/prometheus.yml")
    (discovery,) = prometheus["scrape_configs"][0]["dns_sd_configs"]
    assert discovery["names"] == services["worker"]["networks"]["default"]["aliases"]
    assert str(discovery["port"]) == image_environment()["STOPLINE_PORT"] == image_setting("EXPOSE")
    assert services["stopline"]["ports"] == [f"127.0.0.1:8642:{discovery['port']}/tcp"]
    (source,) = load("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    (alertmanager,) = prometheus["alerting"]["alertmanagers"][0]["static_configs"][0]["targets"]
    for address in (source["url"].removeprefix("http://"), alertmanager):
        name, port = address.split(":")
        assert f"--web.listen-address=:{port}" in " ".join(services[name]["command"])
    advertised = services["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    for name in ("worker", "demo"):
        broker = services[name]["environment"]["STOPLINE_BROKER"]
        assert broker.startswith("kafka:") and f"INTERNAL://{broker}," in advertised


def test_grafana_is_given_every_file_at_the_path_it_reads(services):
    mounts = [volume.split(":")[:2] for volume in services["grafana"]["volumes"] if volume.startswith("/")]
    inside = {f"{target}/{path.name}": path for source, target in mounts for path in Path(source).iterdir()}
    assert set(inside.values()) == {path for path in (ROOT / "deploy/grafana").rglob("*") if path.is_file()}
    (provider,) = yaml.safe_load(inside["/etc/grafana/provisioning/dashboards/stopline.yml"].read_text())["providers"]
    home = services["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert home in inside
    assert os.path.dirname(home) == provider["options"]["path"]


@pytest.mark.timeout(900)
def test_the_images_install_steps_give_a_command_that_insists_on_a_token(tmp_path):
    """Nothing is downloaded: pip must find the lock's very versions among the packages that run these tests."""
    context, prefix = tmp_path / "src", tmp_path / "opt"
    context.mkdir()
    sent = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    offline = clean_environment(PIP_NO_INDEX="1", PIP_NO_BUILD_ISOLATION="false")  # pip reads this one backwards
    offline |= compiled_engine()  # of the same source, so `stopline compile` finds its work done
    for instruction, argument in image_stages()[0]:
        if instruction == "COPY":
            for source in argument.split()[:-1]:
                assert source in sent
                (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, context / source)
        elif instruction == "RUN":
            words = argument.replace("/opt/stopline", str(prefix)).split()
            command = [sys.executable if word == "python" else word for word in words]
            done = subprocess.run(command, cwd=context, env=offline, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            (packages,) = prefix.glob("lib/python*/site-packages")
            (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
            for bundled in packages.glob("setuptools*"):  # it would hide the locked version
                shutil.rmtree(bundled)
    assert (packages / "stopline/papers/xie.csv").exists()

    assert image_setting("USER") == "10001:10001"
    settings = image_environment() | {"PATH": str(prefix / "bin"), "STOPLINE_DATA_DIR": "data", "STOPLINE_PORT": "0"}
    command = json.loads(image_setting("ENTRYPOINT")) + json.loads(image_setting("CMD"))
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert "STOPLINE_TOKEN" in done.stderr
