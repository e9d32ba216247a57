import json

import numpy as np
import pytest
from click.testing import CliRunner

from stopline.cli import main
from stopline.contract.forecast import Fit, Forecast
from tests.support.needs import PAPERS, shared

XIE = PAPERS / "xie.csv"


def run(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def lines(*arguments):
    return [json.loads(line) for line in run("fit", *arguments, "--json").stdout.splitlines()]


def words(*arguments):
    return " ".join(run("fit", *arguments).stdout.split())


@pytest.fixture
def table(tmp_path):
    def write(rows, header="time"):
        path = tmp_path / "failures.csv"
        path.write_text("\n".join([header, *map(str, rows)]) + "\n")
        return path

    return write


def test_one_line_a_model_best_first():
    found = lines(XIE)
    assert len(found) == 14
    assert [line["aic"] for line in found] == sorted(line["aic"] for line in found)
    assert Fit.model_validate(found[0]).model == "burr3"
    assert all(Forecast.model_validate(line["forecast"]).rate.estimate > 0 for line in found)


def test_the_papers_figures():
    (line,) = lines(XIE, "--model", "imperfect_debugging")
    assert line["params"] == pytest.approx({"a": 31.738136, "b": 0.003253, "c": 0.05}, abs=5e-7)
    (line,) = lines(XIE, "--model", "goel_okumoto", "--method", "mmle", "--limits", "paper", "--chart")
    assert line["max_loglik"] > line["loglik"]
    assert line["chart"]["alarms"] == [10, 25]
    assert [point["state"] for point in line["chart"]["points"]].count("in_control") == 27


def test_the_best_line_is_what_a_status_shows(table):
    path = table([1, 2, 4, 8, 30])
    status = json.loads(run("analyze", path, "--objective", 0.01, "--json").stdout)
    best = lines(path, "--model", "auto", "--objective", 0.01)[0]
    assert {name: best[name] for name in status["fit"]} == status["fit"]
    assert best["forecast"] == status["forecast"]
    assert best["forecast"]["exposure_to_accept"] > 0


def test_end_adds_a_failure_free_tail():
    (line,) = lines(shared("data/failures/sys1.csv"), "--model", "goel_okumoto", "--end", 91208)
    assert (line["exposure"], line["failures"]) == (91208, 136)
    assert line["loglik"] == pytest.approx(-975.3637379, abs=1e-6)


def test_options_reach_the_fit():
    assert lines(XIE, "--model", "imperfect_debugging", "--imperfection", 0.2)[0]["params"]["c"] == 0.2
    assert lines(XIE, "--model", "auto", "--mission", 8)[0]["forecast"]["mission"] == 8
    first, second = (lines(XIE, "--model", "rayleigh", "--method", "ga", "--seed", seed) for seed in (1, 2))
    assert first != second


def test_components_are_fitted_apart(table):
    found = lines(table(["a,1", "b,2", "a,4"], "component,time"), "--model", "homogeneous")
    assert [(line["component"], line["params"]) for line in found] == [("a", {"a": 0.5}), ("b", {"a": 0.5})]


def test_people_get_a_table_a_trend_and_a_forecast():
    text = words(XIE, "--model", "auto", "--objective", 0.02, "--limits", "paper", "--chart")
    assert "30 failures in 738.7 hours" in text
    assert text.index("goel_okumoto -120.34 244.69") < text.index("homogeneous -126.11")
    assert "failures are thinning out (Laplace statistic -3.71)" in text
    assert "2 alarms, at differences 10, 25" in text
    assert "allow for the choice of model" in text
    assert "accepted after another" in text
    assert "difference 29 738.68" in text


def test_it_warns_when_no_model_fits(table):
    path = table(np.sort(np.random.default_rng(0).normal([1, 8], 0.2, (60, 2)), None))
    assert "No model fits" in words(path, "--end", 10)
    assert "poor_fit" in [signal["code"] for signal in lines(path, "--end", 10)[0]["signals"]]
    assert "!" not in words(XIE)


def test_it_warns_of_clusters(table):
    assert "clusters" in words(table(np.arange(1, 15).repeat(3)), "--model", "auto")


@pytest.mark.parametrize("method", ["mle", "mmle", "lse", "ga"])
@pytest.mark.parametrize("times", [[0], [3], [1, 2], [2] * 6, [0, 1, 2, 3, 4, 5], [1e-6, 1e12]], ids=str)
def test_thin_data_get_a_stated_status(table, times, method):
    arguments = table(times), "--model", "goel_okumoto", "--method", method
    (line,) = lines(*arguments)
    assert line["status"] in ("no_failures", "too_few_failures", "no_growth", "no_finite_maximum")
    assert line["params"] is None
    assert line["note"] in words(*arguments)


def test_no_failures_give_an_upper_bound(table):
    best = lines(table(["10,0", "20,0"], "time,count"))[0]
    assert best["status"] == "no_failures"
    assert best["forecast"]["rate"] == {"estimate": None, "low": 0, "high": pytest.approx(np.log(20) / 20)}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.csv"], "missing.csv"),
        ([XIE, "--model", "goel"], "goel_okumoto"),
        ([XIE, "--end", 5], "end"),
        ([XIE, "--mission", "nan"], "--mission"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, cause):
    result = run("fit", *arguments, "--json", code=2)
    assert cause in result.stderr
    assert not result.stdout


@pytest.mark.parametrize("name", ["crow_amsaa", "Duane"])
def test_the_power_law_goes_by_its_users_names_and_figures(name):
    [line] = lines(XIE, "--model", name)
    times = np.loadtxt(XIE, skiprows=1)
    shape = len(times) / np.log(times[-1] / times).sum()  # Crow's estimate
    assert line["model"] == "power_law" and line["growth_rate"] == pytest.approx(1 - shape)
    assert line["cumulative_mtbf"] == pytest.approx(times[-1] / 30)
    assert line["instantaneous_mtbf"] == pytest.approx(times[-1] / 30 / shape)
    assert f"growth rate {1 - shape:.3f}; instantaneous MTBF" in words(XIE, "--model", name)


def test_dated_failures_get_the_dates_of_an_accept(table):
    days = [
        f"2026-03-{day:02},{count}" for day, count in zip((2, 3, 4, 5, 6, 9, 10), (9, 6, 3, 2, 1, 1, 0), strict=True)
    ]
    arguments = table(days, "date,count"), "--model", "auto", "--objective", "1/day", "--workdays", "mon-fri"
    forecast = lines(*arguments)[0]["forecast"]
    for date, further in (
        ("soonest_accept_date", "exposure_to_accept"),
        ("likely_accept_date", "likely_exposure_to_accept"),
    ):
        assert forecast[date] == str(np.busday_offset("2026-03-10", int(np.ceil(forecast[further]))))
    assert "March 2026. If failures go on as fitted, expect that around" in words(*arguments)
