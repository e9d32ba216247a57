"""The engine in this process beside the source in another. test_compiled_engine.py runs it compiled."""

import copy
import importlib
import json
import pickle
import subprocess
import sys

import pytest

import stopline
from stopline import compiled
from stopline.compiled.modules import MODULES
from stopline.rules.evidence import Evidence
from stopline.stats.models import curve
from stopline.storage.codec import load
from tests.engine.test_bulk import POLICIES, in_fetches, outcome, records
from tests.support.needs import ROOT
from tests.support.rounding import nearly
from tests.support.service import clean_environment

CASES = [(seed, policy, rigs) for seed, policy in enumerate(POLICIES) for rigs in (False, True)]


def results():
    found = []
    for seed, policy, rigs in CASES:
        states, output, activity = outcome(policy, 1, in_fetches(records(seed, 2000, rigs), 500))
        assert activity.engine_faults == 0
        verdicts = [json.loads(each.value) for each in output.verdicts]
        statuses = [load(state).status().model_dump() for state, _ in states[-1]]
        found.append({"verdicts": verdicts, "dead letters": len(output.dead_letters), "statuses": statuses})
    return found


def test_the_listed_modules_are_compiled_or_none_is():
    from_source = {importlib.import_module(name).__file__.endswith(".py") for name in MODULES}
    assert from_source == {not compiled.IN_USE}


@pytest.mark.parametrize(("model", "error"), [("goel_okumoto", OverflowError), ("musa_okumoto", ValueError)])
def test_expm1_and_log1p_raise_where_pythons_do(model, error):
    with pytest.raises(error):
        curve(model, {"a": 1.0, "b": -1.0}).mean(1000.0)


def test_verdicts_and_states_are_those_of_the_source():
    program = f"import pickle, sys; from {__name__} import results; sys.stdout.buffer.write(pickle.dumps(results()))"
    variables = clean_environment(STOPLINE_COMPILED="off")
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, env=variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    for ours, theirs in zip(results(), pickle.loads(done.stdout), strict=True):
        assert ours["verdicts"] and ours == nearly(theirs, rel=1e-6)


def test_no_evidence_hides_an_attribute_from_compiled_code():
    """Compiled code reads these from the instance, and would miss a subclass's value in its class body."""
    declared = {"accept_threshold", "reject_threshold", "steered_by_fits", "burst", "reject_burst", "measures_burst"}
    kinds = Evidence.__subclasses__()
    for kind in kinds:
        kinds += kind.__subclasses__()
    others = [kind for kind in kinds if kind.__module__ not in MODULES]
    assert len(others) > 5 and not [(kind, name) for kind in others for name in declared.intersection(vars(kind))]


def test_a_copy_of_an_analysis_goes_on_alone():
    first = stopline.analyze([3, 7, 20], objective=1)
    (before,), second = first.statuses, copy.deepcopy(first)
    assert second.statuses == [before] and second.verdicts == first.verdicts
    second.add({"campaign": before.campaign, "component": before.component, "at": 21})
    assert (first.statuses, second.statuses[0].failures) == ([before], 4)
