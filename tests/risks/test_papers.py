"""The papers' tables of boundaries, through `stopline analyze --trace`."""

import json

import pytest

from tests.support.commands import invoke, json_lines
from tests.support.needs import PAPERS, reference, shared


def trace(directory, failures, model, params, **fields):
    table = ", ".join(f"{name} = {value}" for name, value in params.items())
    settings = "".join(f"{name} = {value}\n" for name, value in fields.items())
    policy = directory / "policy.toml"
    policy.write_text(f'[[policy]]\ntest = "band"\nmodel = "{model}"\nparams = {{{table}}}\n{settings}')
    return json_lines(invoke("analyze", failures, "--policy", policy, "--trace", "--json"))


def assert_reproduces(statuses, rows):
    for status, row in zip(statuses, rows, strict=True):
        for name, value in row.items():
            assert status[name] == (value if name == "decision" else pytest.approx(value, abs=1e-6, rel=0)), row
        assert not status["guaranteed"]


@pytest.mark.parametrize("data", ["shipped", "all"])
def test_every_row_and_decision_of_the_reference(data, tmp_path):
    shipped = data == "shipped"
    entries = reference("boundaries") if shipped else json.loads(shared("reference/boundaries.json").read_text())
    assert entries
    for entry in entries:
        rows, failures = entry["rows"], tmp_path / "failures.csv"
        if entry["kind"] == "times":
            failures.write_text("time\n" + "".join(f"{row['exposure']}\n" for row in rows))
        else:
            totals = [0, *(row["failures"] for row in rows)]
            counts = (f"{row['exposure']},{row['failures'] - totals[at]}\n" for at, row in enumerate(rows))
            failures.write_text("time,count\n" + "".join(counts))
        fields = {name: entry[name] for name in ("model", "params", "delta", "alpha", "beta")}
        statuses = trace(tmp_path, failures, **fields)
        assert_reproduces(statuses, rows)
        assert statuses[-1]["decision"] == entry["decision"]


def test_the_imperfect_debugging_paper_accepts_xie_at_its_first_failure(tmp_path):
    params = {"a": 31.738136, "b": 0.003253}
    statuses = trace(tmp_path, PAPERS / "xie.csv", "imperfect_debugging", params, delta=0.0025, alpha=0.05, beta=0.2)
    assert_reproduces(statuses[:1], [{"exposure": 30.02, "accept_line": 1.419789, "reject_line": 3.625727}])
    assert {status["decision"] for status in statuses} == {"accept"}


def test_the_rayleigh_paper_corrected_accepts_xie_too(tmp_path):
    params = {"a": 87.50778, "b": 0.058409}
    statuses = trace(tmp_path, PAPERS / "xie.csv", "rayleigh", params, delta=0.002, alpha=0.05, beta=0.2)
    assert statuses[-1]["decision"] == "accept"
    assert statuses[-1]["decided_at"] == {"exposure": 30.02, "failures": 1}
