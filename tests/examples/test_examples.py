"""Every example, run as its reader would, against the real service."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from kafka import KafkaProducer

from tests.support.jobs import outside_ci
from tests.support.needs import ROOT, need
from tests.support.service import clean_environment

EXAMPLES = ROOT / "examples"
WORKFLOW = EXAMPLES / "github-actions.yml"


def output_of(*command, cwd=None, code=0, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = clean_environment(PATH=path, no_proxy="127.0.0.1", **variables)
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


def assert_accepted(status):
    assert (status["decision"], status["failures"], status["exposure"], status["refused"]) == ("accept", 1, 40, 0)


def test_curl(service):
    need("curl")
    _, status, *stream = output_of(EXAMPLES / "curl.sh", STOPLINE_URL=service.url).splitlines()
    assert_accepted(json.loads(status))
    assert any(line.startswith("data:") and '"decision":"accept"' in line for line in stream)


@pytest.mark.kafka
def test_kcat(worker):
    need("kcat")
    assert '"decision":"accept"' in output_of(EXAMPLES / "kcat.sh", **worker.variables)
    assert_accepted(worker.status("kcat", "checkout"))


@pytest.mark.parametrize("host", ["service", pytest.param("worker", marks=pytest.mark.kafka)])
def test_the_python_harness(request, host):
    running = request.getfixturevalue(host)
    variables = running.variables if host == "worker" else {"STOPLINE_URL": running.url}
    lines = output_of(sys.executable, EXAMPLES / "python" / "harness.py", **variables).splitlines()
    assert "Accepted at" in lines[-1]
    assert running.status("python", "checkout")["summary"] in lines[-1]


def test_the_python_notebook():
    assert "11 failures in 90 hours" in output_of(sys.executable, EXAMPLES / "python" / "notebook.py")


def test_the_python_in_the_manual(service, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    shutil.copy(ROOT / "service" / "stopline" / "papers" / "xie.csv", tmp_path / "failures.csv")
    printed = output_of(sys.executable, "-c", "\n".join(blocks), cwd=tmp_path, STOPLINE_URL=service.url)
    assert printed.count("Accepted at") >= 2


def test_the_python_rig(service):
    command = (sys.executable, EXAMPLES / "python" / "rig.py", "rig-1", "7.1")
    output_of(*command, STOPLINE_URL=service.url)
    record = service.get("/v1/record/lab/firmware")
    (rig,) = record["sources"]
    assert (rig["state"], rig["failures"], rig["build"]) == ("left", 1, "7.1") and rig["exposure"] > 0
    assert record["signatures"][0]["signature"] == "watchdog reset"


def test_the_ci_job(service, tmp_path, monkeypatch):
    outside_ci(monkeypatch)
    output_of("check-jsonschema", "--builtin-schema", "vendor.github-workflows", WORKFLOW)
    workflow = yaml.safe_load(WORKFLOW.read_text())
    steps = [step for job in workflow["jobs"].values() for step in job["steps"]]
    scripts = {step.get("name"): step.get("run") for step in steps}
    refs = [step["with"]["ref"] for step in steps if "checkout" in step.get("uses", "")]
    assert refs == ["${{ env.RELEASE }}", "${{ needs.release.outputs.commit }}"]
    shards = workflow["jobs"]["soak"]["strategy"]["matrix"]["shard"]
    git = ("git", "-c", "user.name=t", "-c", "user.email=t@example.com")
    output_of(*git, "init", cwd=tmp_path)
    output_of(*git, "commit", "--allow-empty", "--no-gpg-sign", "-m", "release", cwd=tmp_path)
    # Stands in for the plugin pytest-split.
    options = "def pytest_addoption(parser):\n    parser.addoption('--splits')\n    parser.addoption('--group')\n"
    (tmp_path / "conftest.py").write_text(options)
    (tmp_path / "test_api.py").write_text("import os\ndef test_it():\n    assert os.environ['SHARD'] != '2'\n")
    job = {"GITHUB_RUN_ID": "7", "GITHUB_SHA": "the-default-branch", "GITHUB_WORKSPACE": str(tmp_path)}
    job |= {"GITHUB_OUTPUT": "output", "GITHUB_STEP_SUMMARY": "summary", "STOPLINE_URL": service.url}
    job |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": "", "CAMPAIGN": workflow["env"]["CAMPAIGN"]}

    def step(name, code=0, **variables):
        output_of("bash", "-e", "-c", scripts[name], cwd=tmp_path, code=code, **job, **variables)

    step("Name the commit")
    commit = (tmp_path / "output").read_text().strip().removeprefix("commit=")
    step("Pin", COMMIT=commit)
    for shard in shards:
        step("Test", code=int(shard == 2), SHARD=str(shard), SHARDS=str(len(shards)))
    status = service.status("r42", "api")
    assert (status["failures"], status["exposure"], status["unit"], status["build"]) == (1, 1, "runs", commit)
    step("Gate", code=3, COMMIT=commit)
    service.post({"campaign": "r42", "component": "api", "type": "progress", "elapsed": 500})
    step("Gate", code=3, COMMIT="a-later-commit")
    step("Gate", COMMIT=commit)


@pytest.mark.kafka
def test_java(worker, broker, tmp_path):
    project = shutil.copytree(EXAMPLES / "java", tmp_path / "java")
    output_of(
        "mvn",
        "-B",
        "-q",
        "compile",
        "dependency:copy-dependencies",
        cwd=project,
        MAVEN_OPTS=os.environ.get("MAVEN_OPTS", "") + " -XX:TieredStopAtLevel=1",
    )
    java = ["java", "-XX:TieredStopAtLevel=1", "-cp", "target/classes:target/dependency/*"]
    address, prefix = worker.variables.values()
    output_of(*java, "example.Publish", address, prefix, cwd=project)
    assert_accepted(worker.status("java", "checkout"))

    # A replayed verdict, and then a new one that shows when the subscriber is past it.
    with worker.stream("?after=0&campaign=java") as stream:
        first = stream.next()
    producer = KafkaProducer(bootstrap_servers=broker.address)
    producer.send(f"{prefix}.verdicts", json.dumps(first).encode(), b"java/checkout").get(60)
    producer.close()
    worker.post({"campaign": "java", "component": "checkout", "type": "reset"})
    command = [*java, "example.Subscribe", address, prefix]
    with subprocess.Popen(command, cwd=project, stdout=subprocess.PIPE, text=True) as subscriber:
        try:
            own = (line for line in subscriber.stdout if line.startswith("java/"))
            lines = [next(own)]
            while " 2.1 " not in lines[-1]:
                lines.append(next(own))
        finally:
            subscriber.kill()
    assert [line.split()[1] for line in lines] == [f"1.{seq}" for seq in range(1, len(lines))] + ["2.1"]
    assert " accept: Accepted at" in lines[-2]
