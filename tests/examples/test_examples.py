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


def test_the_ci_job(service, tmp_path):
    output_of("check-jsonschema", "--builtin-schema", "vendor.github-workflows", WORKFLOW)
    workflow = yaml.safe_load(WORKFLOW.read_text())
    scripts = {step.get("name"): step.get("run") for job in workflow["jobs"].values() for step in job["steps"]}

    def step(name, number=0, code=0):
        job = {"GITHUB_RUN_ID": str(number), "GITHUB_RUN_ATTEMPT": "1", "CAMPAIGN": workflow["env"]["CAMPAIGN"]}
        alone = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
        output_of("bash", "-e", "-c", scripts[name], cwd=tmp_path, code=code, STOPLINE_URL=service.url, **job, **alone)

    step("Publish", 1)  # the tests died without a report
    (tmp_path / "test_api.py").write_text("def test_it():\n    pass\n")
    step("Test")
    step("Publish", 2)
    step("Publish", 3)
    status = service.status("r42", "api")
    assert (status["failures"], status["exposure"], status["unit"]) == (1, 3, "runs")
    step("Gate", code=3)
    service.post({"campaign": "r42", "component": "api", "type": "progress", "elapsed": 500})
    step("Gate")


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
