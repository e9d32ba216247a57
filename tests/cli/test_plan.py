import json

import pytest

from stopline.cli.commands import plan as plan_command
from tests.support.commands import WALD, flowing, invoke, json_lines
from tests.support.needs import reference

BAND = {"test": "band", "model": "goel_okumoto", "relative_delta": 0.5}


@pytest.fixture
def policy_file(tmp_path):
    def write(*entries):
        settings = ([f"{name} = {json.dumps(value)}" for name, value in entry.items() if value] for entry in entries)
        (tmp_path / "policy.toml").write_text("".join("\n".join(["[[policy]]", *lines, ""]) for lines in settings))
        return "--policy", tmp_path / "policy.toml"

    return write


def test_json_matches_the_reference(policy_file):
    entries = reference("plans")
    policies = [{**entry, "match": f"{at}/*", "test": "wald", "points": None} for at, entry in enumerate(entries)]
    for line, entry in zip(json_lines(invoke("plan", *policy_file(*policies), "--json")), entries, strict=True):
        for found, point in zip(line["points"], entry.pop("points"), strict=True):
            assert {name: found[name] for name in point} == pytest.approx(point, abs=1e-4, rel=0)
        assert {name: line[name] for name in entry} == entry


def test_a_budget_shows_in_the_true_risks(policy_file):
    text = flowing(invoke("plan", *policy_file({**WALD, "max_exposure": 20.6})).stdout)
    assert "Accepting a bad one (beta) 10% 8.88% bad_rate" in text
    assert "Rejecting a good one (alpha) 10% 20% good_rate" in text
    assert "With no failure at all, it accepts at 4.394 hours." in text
    assert "stated risks takes 20.13 hours, allowing 14 failures" in text


def test_named_rates_become_the_points(policy_file):
    [line] = json_lines(invoke("plan", *policy_file(WALD), "--rate", 2, "--rate", 0, "--json"))
    assert [point["rate"] for point in line["points"]] == [2, 0]
    assert [point["rate"] for point in line["curve"]] == [0, 0.5, 1, 2]
    assert (line["method"], line["seed"], line["true_beta_error"]) == ("exact", None, None)


def test_an_objective_is_simulated_and_says_how():
    arguments = "plan", "--objective", 0.5, "--unit", "runs", "--runs", 20, "--horizon", 150, "--seed", 4
    [line] = json_lines(invoke(*arguments, "--json"))
    assert [point["rate"] for point in line["points"]] == [0.25, 0.375, 0.5]
    assert all(point["accept_probability_error"] > 0 and point["horizon"] == 150 for point in line["points"])
    text = flowing(invoke(*arguments, "--curve", "musa_okumoto:a=5,b=1").stdout)
    assert "musa_okumoto:a=5,b=1 the rate meets the objective at 9 runs" in text
    assert "20 runs a row, seed 4" in text and "left off at 150 runs" in text


def test_band_is_never_shown_as_guaranteed(policy_file):
    assert "guarantees neither risk" in flowing(invoke("plan", *policy_file(BAND), "--runs", 10).stdout)


def test_watch_has_nothing_to_plan(policy_file):
    assert "nothing to plan" in invoke("plan", *policy_file({"test": "watch"})).stdout
    [line] = json_lines(invoke("plan", *policy_file({"test": "watch"}), "--json"))
    assert line["points"] == [] and "nothing to plan" in line["why_not"]


def test_one_policy_out_of_reach_leaves_the_others(policy_file):
    policies = policy_file({"match": "a/*", "objective": 1, "ratio": 1.001}, WALD)
    result = invoke("plan", *policies, "--json", code=2)
    assert [len(line["points"]) for line in json_lines(result)] == [0, 3]
    assert "a/* is valid, but was not planned" in result.stderr


def test_check_plans_nothing_and_warns_of_what_is_odd(policy_file):
    policies = policy_file({"match": "r/*", "objective": 1, "max_exposure": 2}, {"match": "r/\x1b[2J", **WALD})
    result = invoke("plan", *policies, "--check", color=True)
    assert "All 2 policies are valid." in result.stdout and "Accept " not in result.stdout
    assert "is never used" in result.stderr and "nothing can ever be accepted" in result.stderr
    assert "\x1b[2J" not in result.output
    assert [line["test"] for line in json_lines(invoke("plan", *policies, "--check", "--json"))] == ["growth", "wald"]


def test_for_picks_the_policy_that_a_component_would_take(policy_file):
    policies = policy_file({"match": "r/db", "test": "watch"}, {"match": "r/*", **WALD})
    assert [line["match"] for line in json_lines(invoke("plan", *policies, "--for", "r/ui", "--json"))] == ["r/*"]
    assert "no policy matches" in invoke("plan", *policies, "--for", "s/ui", code=2).stderr


def test_a_mistake_is_named_with_its_line(policy_file):
    result = invoke("plan", *policy_file({"objective": 1, "betta": 0.1}), "--check", code=2)
    assert "line 3" in result.stderr and "betta" in result.stderr and not result.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "no policy to plan"),
        (["--objective", 1, "--curve", "goel_okumoto"], "not a curve such as"),
        (["--objective", 1, "--curve", "goel_okumoto:a=1"], "must be exactly a, b"),
        (["--objective", 1, "--curve", "goel_okumoto:a=1,b=1,a=2"], "twice"),
        (["--objective", 1, "--rate", "nan"], "--rate"),
        (["--objective", 1, "--for", "ui"], "CAMPAIGN/COMPONENT"),
    ],
)
def test_bad_usage_names_its_cause(arguments, cause):
    assert cause in flowing(invoke("plan", *arguments, code=2).stderr)


def test_long_work_shows_progress_on_standard_error(monkeypatch):
    seconds = iter(range(10**6))
    monkeypatch.setattr(plan_command, "monotonic", lambda: next(seconds))
    result = invoke("plan", "--objective", 1, "--runs", 10, "--horizon", 5, "--json")
    assert result.stderr.count("Planning *: ") > 2
    assert len(json_lines(result)) == 1


def test_an_mtbf_at_a_confidence_is_planned_exactly():
    [line] = json_lines(invoke("plan", "--mtbf", "500h", "--confidence", "90%", "--fixed-build", "--json"))
    assert (line["test"], line["objective"], line["beta"], line["method"]) == ("demonstrate", 0.002, 0.1, "exact")
    assert line["soonest_accept"] == pytest.approx(500 * 2.772589)


def test_runs_are_planned_as_trials_and_poisson_figures_are_not_called_exact(policy_file):
    in_runs = {"test": "wald", "good_rate": "10%", "bad_rate": "40%"}
    result = invoke("plan", *policy_file(in_runs), "--rate", "100%")
    assert "exact for independent runs that each pass or fail" in flowing(result.stdout)
    [line] = json_lines(invoke("plan", *policy_file(in_runs), "--rate", 3, "--json"))
    assert line["method"] == "approximation"
    assert "cannot be 3" in invoke("plan", *policy_file(in_runs | {"pass_fail": True}), "--rate", 3, code=2).stderr


def test_a_comparison_is_planned_in_failures_until_the_controls_rate_is_given(policy_file):
    policies = policy_file({"test": "compare", "ratio": 4})
    equal = json_lines(invoke("plan", *policies, "--json"))[0]["points"][0]
    assert (equal["multiple"], equal["mean_exposure"]) == (1, None)
    played = json_lines(invoke("plan", *policies, "--rate", 0.1, "--runs", 60, "--json"))[0]["points"][0]
    assert played["mean_exposure"] == pytest.approx(equal["mean_failures"] / 0.1, abs=3 * played["mean_exposure_error"])
    assert "Mean failures" in invoke("plan", *policies).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--objective", 1, "--mtbf", 1], "only one of them"),
        (["--fixed-build"], "goes with --objective or --mtbf"),
        (["--mtbf", "500h", "--unit", "runs"], "cannot be converted"),
        (["--mtbf", "0h"], "--mtbf"),
        (["--objective", "2/"], "not a rate such as"),
        (["--objective", 1, "--confidence", 90], "such as 90% or 0.9"),
    ],
)
def test_options_that_do_not_make_a_policy_say_why(arguments, cause):
    assert cause in flowing(invoke("plan", "--check", *arguments, code=2).stderr)


def test_a_curve_may_have_the_name_that_its_users_know():
    arguments = "--objective", 1, "--curve", "duane:a=2,b=0.5", "--runs", 10, "--horizon", 5, "--json"
    assert json_lines(invoke("plan", *arguments))[0]["points"][0]["name"] == "power_law:a=2,b=0.5"


def test_true_rates_and_the_horizon_take_units():
    [line] = json_lines(invoke("plan", "--objective", 1, "--rate", "6/day", "--horizon", "2d", "--runs", 10, "--json"))
    assert [(point["rate"], point["horizon"]) for point in line["points"]] == [(0.25, 48)]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--mtbf", "500h", "--rate", "1%"], "a percentage is a share of runs or the like, but the unit is hours"),
        (["--objective", "5%", "--rate", "2/day"], "it is in days, which cannot be converted"),
        (["--objective", "5%", "--horizon", "2d"], "it is in days, and the policy in runs"),
        (["--objective", "150%"], "cannot be above 100%"),
        (["--mtbf", "10k hours"], "'k hours' is not a unit"),
        (["--mtbf", "1M"], "'M' is not a unit"),
        (["--objective", "3 per million requests"], "'million requests' is not a unit"),
    ],
)
def test_a_unit_that_cannot_be_meant_is_refused(options, words):
    assert words in flowing(invoke("plan", *options, code=2).stderr)


def test_a_demonstration_is_planned_as_an_mtbf():
    text = flowing(invoke("plan", "--mtbf", "500h", "--fixed-build", "--rate", "1/2000h").stdout)
    assert "below 0.002 per hour (an MTBF of 500 hours)?" in text
    assert "0.0005 2,000 >99.9%" in text


def test_a_misplaced_field_is_named_as_it_was_written(policy_file):
    told = invoke("plan", *policy_file({"test": "wald", "mtbf": "500h"}), code=2).stderr
    assert "field 'mtbf' does not belong to the wald test" in told
