"""The Compose file and the Dockerfile, as data."""

import json
import os
import shlex
import subprocess

import yaml

from tests.support.needs import ROOT, need

# The token has what a shell or printf would misread.
SECRETS = {
    "STOPLINE_TOKEN": "for-people",
    "STOPLINE_READ_TOKEN": "only$for'tests%s\\n",
    "GRAFANA_PASSWORD": "only-for-tests",
}


def compose_config(variables):
    need("docker-compose")
    command = ["docker-compose", "--env-file", ".env.example", "--profile", "demo", "config"]
    return subprocess.run(
        command, cwd=ROOT, env={"PATH": os.environ["PATH"], **variables}, capture_output=True, text=True
    )


def compose_services(**variables):
    """Each service as a container would get it, with anchors and variables resolved."""
    done = compose_config(SECRETS | variables)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout.replace("$$", "$"))["services"]


def image_stages():
    """For each stage of the Dockerfile, its (instruction, argument) pairs."""
    stages = []
    for line in (ROOT / "deploy/Dockerfile").read_text().replace("\\\n", " ").splitlines():
        if line and not line.startswith("#"):
            instruction, argument = line.split(maxsplit=1)
            if instruction == "FROM":
                stages.append([])
            stages[-1].append((instruction, argument))
    return stages


def image_setting(instruction):
    return dict(image_stages()[-1])[instruction]


def image_environment():
    pairs = [pair for name, argument in image_stages()[-1] if name == "ENV" for pair in shlex.split(argument)]
    return dict(pair.split("=", 1) for pair in pairs)


def image_health_check():
    return json.loads(image_setting("HEALTHCHECK").partition(" CMD ")[2])
