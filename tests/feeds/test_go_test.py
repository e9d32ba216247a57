import json

import pytest


def package(name, end="pass", time="2025-03-04T10:00:00Z", summary="", **tests):
    """A package's records. A test's outcome of None leaves it running."""
    records = [{"Action": "start"}]
    for test, outcome in tests.items():
        records.append({"Action": "run", "Test": test})
        records += [{"Action": outcome, "Test": test, "Elapsed": 1}] if outcome else []
    records += [{"Action": "output", "Output": summary}, {"Action": end, "Elapsed": 9}] if end else []
    return "".join(json.dumps({"Time": time, "Package": name} | record) + "\n" for record in records)


GOOD = package("m/good", TestA="pass", TestB="skip")
BAD = package("m/bad", "fail", **{"TestA": "fail", "TestA/x": "fail", "TestB": "pass"})
BUILD_FAIL = '{"ImportPath":"m/x [m/x.test]","Action":"build-fail"}\n'


def test_tests_and_subtests_count_and_packages_do_not(read):
    stream = "go: downloading x v1\n" + GOOD + BAD + package("m/none", "skip")
    assert read.totals(stream) == [(1, 1)]
    assert read.totals(stream, exposure="cases") == [(4, 2)]
    assert read.totals(stream, exposure="time") == [(3, 2)]  # the subtest's second is within its parent's
    assert {e.component: e.count for e in read(stream, group_by="suite")} == {"m/bad": 1, "m/good": 0}


def test_order_and_layout_do_not_change_the_id(read):
    as_array = json.dumps(list(map(json.loads, (GOOD + BAD).splitlines())), indent=1)
    assert read(GOOD + BAD) == read(BAD + GOOD) == read(as_array) == read((GOOD + BAD).encode("utf-16"))


@pytest.mark.parametrize(
    "trouble",
    [
        "# m/x\nx.go:1: undefined: y\nFAIL\tm/x [build failed]\n",
        BUILD_FAIL,
        BUILD_FAIL + '{"Action":"fail","Package":"m/x","FailedBuild":"m/x [m/x.test]"}\n',
        package("m/x", "fail"),
    ],
    ids=["before-1.24", "cut-short", "since-1.24", "TestMain"],
)
def test_a_failed_build_is_a_failure_without_exposure(read, trouble):
    assert read.totals(trouble) == [(0, 1)]
    assert read.totals(trouble + GOOD) == read.totals(GOOD + trouble, exposure="cases") == [(1, 1)]


def test_a_test_that_never_finishes_has_failed(read):
    assert read.totals(package("m", "fail", TestA="pass", TestB=None), exposure="cases") == [(2, 1)]
    assert read.totals(package("m", None, TestA="pass", TestB=None)) == [(0, 1)]
    assert read.totals(package("m", TestA="pass", BenchmarkB=None)) == [(1, 0)]


def test_a_stream_cut_short_is_no_run(read):
    assert read(GOOD + package("m", None, TestA="pass")) == []
    assert "line 8" in read.error(GOOD + BAD[:30])


def test_each_time_round_a_loop_is_a_run(read):
    again = package("m/good", time="2025-03-04T11:00:00Z", TestA="pass")
    assert read.totals(GOOD + BAD + again + package("m/bad", TestA="pass", TestB="pass")) == [(1, 1), (1, 0)]


def test_a_retry_of_the_failed_tests_is_no_clean_run(read):
    stream = GOOD + BAD + package("m/bad", **{"TestA": "pass", "TestA/x": "pass"})
    assert read.totals(stream) == [(1, 1)]
    assert read.totals(stream, retries="ignore") == [(1, 0)]


def test_cached_results_count_once(read):
    replays = [
        package("m", time=f"2025-03-0{day}T10:00:00Z", summary="ok\tm\t(cached)\n", TestA="pass") for day in "12"
    ]
    assert read(replays[0], run_id="1")[0].id == read(replays[1], run_id="2")[0].id
    assert read.warned("-count=1")
