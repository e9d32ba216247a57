"""A tracker's export, published evening after evening by someone who forgets an option or changes their mind."""

import pytest

from tests.support.commands import flowing, json_lines

# Monday 3 March to Tuesday 11 March: 9 days, 7 of them at work, for 6 hours each.
BUGS = "Issue key,Summary,Created\nA-1,hang,2025-03-03\nA-2,hang,2025-03-04\nA-3,hang,2025-03-04\nA-4,x,2025-03-11\n"
WEEKDAYS, EFFORT, HOLIDAY = ("--workdays", "mon-fri"), ("--effort", "hours.csv"), ("--holidays", "off.txt")


@pytest.fixture
def publish(stopline, campaign, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = (3, 4, 5, 6, 7, 10, 11)
    (tmp_path / "hours.csv").write_text("Date,Hours\n" + "".join(f"2025-03-{day:02},6\n" for day in days))
    (tmp_path / "off.txt").write_text("2025-03-06\n")
    stopline("start", campaign, "a", "--objective", "0.01/hour")

    def send(*options, table=BUGS, code=0):
        names = ("--campaign", campaign, "--component", "a")
        return flowing(stopline("publish", "-", *names, *options, input=table, code=code).stderr)

    return send


@pytest.fixture
def counts(stopline, campaign):
    def ask():
        (status,) = json_lines(stopline("status", campaign, "a", "--json"))
        return status["failures"], status["exposure"]

    return ask


@pytest.mark.parametrize(
    ("first", "then", "hours"),
    [(EFFORT, (), 42), (EFFORT, WEEKDAYS, 42), (WEEKDAYS, (), 168), ((*WEEKDAYS, *HOLIDAY), WEEKDAYS, 144)],
)
def test_a_forgotten_option_turns_no_idle_day_into_testing(publish, counts, first, then, hours):
    publish(*first)
    assert "so it was NOT sent" in publish(*then, code=2)
    assert "never taken back" not in publish(*first)
    assert counts() == (4, hours)


def test_a_holiday_still_ahead_may_be_dropped(publish, counts):
    publish(*WEEKDAYS, *HOLIDAY, table=BUGS.partition("A-4")[0])
    publish(*WEEKDAYS)
    assert counts() == (4, 168)


def test_a_table_with_less_testing_is_told_how_to_correct_the_run(stopline, campaign, publish, counts):
    publish()
    told = publish(*EFFORT)
    assert "rests on 216 hours, but the table now has only 42 hours" in told
    assert "Nothing was new" not in told
    stopline("reset", campaign, "--keep-policy")
    publish(*EFFORT, "--run-id", "2")
    assert counts() == (4, 42)


def test_a_bug_is_dismissed_and_restored_by_its_key(stopline, campaign, publish, counts):
    signed = (*WEEKDAYS, "--signature-column", "Issue key")
    assert "keys in 'Issue key'" in publish(*signed)
    skipping = (*signed, "--skip", "Issue key=A-3")
    assert "counts 4 failures, but the table now has only 3" in publish(*skipping)

    (row,) = json_lines(stopline("failures", campaign, "--id", "A-3", "--json"))
    assert row["signatures"] == ["A-3"]
    assert "Warning" not in stopline("dismiss", campaign, "a", "--id", "A-3", "--note", "duplicate").stderr
    assert "the table now has" not in publish(*skipping) + publish(*signed)
    assert counts() == (3, 168)
    stopline("restore", campaign, "a", "--id", "A-3", "--note", "no duplicate")
    assert counts() == (4, 168)


def test_an_id_that_is_no_key_is_told_what_to_type(stopline, campaign, publish, counts):
    publish("--signature-column", "Summary")
    for name, advice in (("hang", "Give --signature hang"), ("A-3", "keys as --signature-column")):
        assert advice in flowing(stopline("dismiss", campaign, "a", "--id", name, "--note", "n", code=2).stderr)
    assert counts() == (4, 216)


@pytest.mark.parametrize(
    ("first", "then", "hours"),
    [
        (EFFORT, (), 0),
        (WEEKDAYS, (), 120),
        ((*WEEKDAYS, *HOLIDAY), WEEKDAYS, 120),
        (WEEKDAYS, EFFORT, 120),
        (("--key-column", "none"), ("--key-column", "none", "--start", "2025-02-25"), 168),
    ],
)
def test_nor_straight_after_a_reset_does_old_testing_become_new(
    stopline, campaign, publish, counts, first, then, hours
):
    table = BUGS.partition("A-2")[0]
    publish(*first, "--end", "2025-03-11", table=table)
    stopline("reset", campaign, "--keep-policy")
    assert "counts testing in another way" in publish(*then, "--end", "2025-03-11", table=table, code=2)
    assert counts() == (0, 0)
    publish(*first, "--end", "2025-03-18", table=table)
    assert counts() == (0, hours)
