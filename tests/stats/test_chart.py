import pytest
from scipy import stats

from stopline.stats.chart import ALARM, IMPROVEMENT, IN_CONTROL, chart, count_limits, judge_count, judge_gap, limits
from stopline.stats.fitting import fit
from stopline.stats.history import History
from tests.stats import plain
from tests.support.needs import PAPERS

XIE = plain.read(PAPERS / "xie.csv")


@pytest.mark.parametrize("estimator", ["mle", "mmle", "as printed"])
def test_paper_limits_alarm_where_the_paper_does(estimator):
    printed = {"a": 33.396342, "b": 0.003962}
    params = printed if estimator == "as printed" else fit(XIE, "goel_okumoto", estimator).params
    points = chart(XIE, "goel_okumoto", params, "paper")
    assert [point.number for point in points] == list(range(1, 30))
    assert [point.number for point in points if point.state] == [10, 25]
    assert {point.state for point in chart(XIE, "goel_okumoto", params, "exact")} == {IN_CONTROL}


def test_one_curve_has_one_chart_under_either_name():
    points = chart(XIE, "imperfect_debugging", fit(XIE, "imperfect_debugging").params, "paper")
    assert [point.number for point in points if point.state] == [10, 25]


def test_limits():
    assert limits(None) == pytest.approx(stats.expon.ppf([0.00135, 0.5, 0.99865]))
    assert limits(1000.0) == pytest.approx((1.35, 500, 998.65))


def test_a_tie_is_no_alarm():
    assert [judge_gap(gap, None) for gap in (0.0, 1e-3, 1.0, 7.0)] == [IN_CONTROL, ALARM, IN_CONTROL, IMPROVEMENT]
    assert judge_count(0.0, 5) == IN_CONTROL


def test_one_failing_run_is_no_alarm_however_rare():
    assert (judge_count(1e-6, 1), judge_count(1e-6, 2)) == (IN_CONTROL, ALARM)


@pytest.mark.parametrize("expected", [0.01, 0.3, 1, 4, 6.7, 30, 1e3, 1e6])
def test_counts_are_judged_by_the_poisson_quantiles(expected):
    lower, upper = count_limits(expected)
    assert (lower, upper) == tuple(stats.poisson.ppf([0.00135, 0.99865], expected))
    assert [judge_count(expected, count) for count in (lower, upper, upper + 1)] == [IN_CONTROL, IN_CONTROL, ALARM]
    assert not lower or judge_count(expected, lower - 1) == IMPROVEMENT


def test_a_mixed_history_charts_no_gap_across_counted_failures():
    points = chart(History.of([1, 2, 6, 7], [(3, 5, 12)]), "homogeneous", {"a": 1.0}, "exact")
    found = [(point.exposure, point.value, point.counted, point.state) for point in points]
    assert found == [(2, 1, False, IN_CONTROL), (5, 12, True, ALARM), (7, 1, False, IN_CONTROL)]
