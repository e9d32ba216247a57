import numpy as np
import pytest

import stopline
from stopline.client import Event, Policy
from tests.support.commands import WALD, invoke, json_lines
from tests.support.needs import PAPERS

XIE = PAPERS / "xie.csv"
TIMES = np.loadtxt(XIE, skiprows=1)


@pytest.mark.parametrize(
    "data",
    [
        XIE,
        str(XIE),
        [XIE],
        TIMES,
        TIMES.tolist(),
        [{"at": t} for t in TIMES.tolist()],
        [Event(component="xie", at=t) for t in TIMES.tolist()],
    ],
    ids=["path", "text", "paths", "array", "list", "dicts", "events"],
)
def test_every_form_of_data_gives_the_command_s_answer(data):
    (expected,) = json_lines(invoke("analyze", XIE, "--objective", 0.05, "--json"))
    assert stopline.analyze(data, objective=0.05, component="xie")["xie"].model_dump() == expected


def test_every_form_of_policy(tmp_path):
    (file := tmp_path / "p.toml").write_text(
        '[[policy]]\nmatch="*"\n' + "".join(f"{k}={v!r}\n" for k, v in WALD.items())
    )
    for policy in (WALD, Policy(**WALD), [{"match": "other/*", "objective": 9}, WALD], file, str(file)):
        (status,) = stopline.analyze([], policy, end=10)
        assert status.decided_at.exposure == pytest.approx(4.394449)


def test_start_and_end_bound_the_exposure():
    (status,) = stopline.analyze(np.array([101, 102]), start=100, end=110, unit="days", objective=1)
    assert (status.exposure, status.failures, status.unit) == (10, 2, "days")


def test_an_objective_takes_the_unit_of_counted_exposure():
    (status,) = stopline.analyze({"type": "progress", "elapsed": 5, "unit": "runs"}, objective=0.1)
    assert (status.exposure, status.unit) == (5, "runs")


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        ([3, 1, 2], {}, "must not decrease"),
        ([1, float("nan")], {}, "item 2"),
        ([1, 5], {"end": 4}, "before the last failure"),
        ([{"at": 1}, {"failurs": 1}], {}, "item 2: unknown field"),
        ([1, None], {}, "item 1"),
        ([1], {"policy": {"objective": 1, "alhpa": 0.1}}, "did you mean 'alpha'"),
        ("no-such.csv", {}, "no-such.csv"),
    ],
)
def test_bad_input_names_its_cause(data, settings, words):
    with pytest.raises(ValueError, match=words):
        stopline.analyze(data, **settings)


def test_a_refused_event_warns():
    with pytest.warns(UserWarning, match="event 2"):
        analysis = stopline.analyze([{"at": 1}, {"elapsed": 1}], objective=1)
    assert analysis["system"].refused == 1


def test_it_shows_itself_and_names_stay_text():
    analysis = stopline.analyze([], WALD, end=10, component="<b>")
    assert repr(analysis).startswith("default/<b>: Accepted at 4.394 hours")
    assert "default/&lt;b&gt;" in analysis._repr_html_()
