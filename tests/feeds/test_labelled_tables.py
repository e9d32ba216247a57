"""Signatures and severities say what failed. They must not change the evidence."""

from random import Random

import pytest

from stopline.analysis import analyze
from stopline.contract.events import Event
from stopline.contract.policies import Policy
from tests.support.engine import Rig

LABELS = {"signature_column": "What", "severity_column": "Priority"}
POLICIES = [Policy(objective=4, unit="days"), Policy(test="demonstrate", objective=4, unit="days")]


def table(rows, header="Key,Created,What,Priority"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def bugs(random):
    days = sorted([1, *(min(1 + int(random.expovariate(0.2)), 28) for _ in range(random.randint(5, 40)))])
    kinds = ((random.choice(["", "a", "b", f"bug {n}"]), random.choice(["", "Major", "Minor"])) for n in days)
    return [(f"A-{n}", f"2025-03-{day:02}", *kind) for n, (day, kind) in enumerate(zip(days, kinds, strict=True))]


def status_of(events, policy=POLICIES[0]):
    analysis = analyze(events, policy)
    assert analysis.dead_letters == []
    (status,) = analysis.statuses
    return status


def evidence(events, policy=POLICIES[0]):
    """The whole status, but for the forecast of new signatures."""
    return status_of(events, policy).model_dump(exclude={"forecast": {"new_kinds": True, "why_not": {"new_kinds"}}})


@pytest.mark.parametrize("seed", range(24))
def test_the_status_is_the_same_with_and_without_labels(read, seed):
    random = Random(seed)
    rows, policy = bugs(random), random.choice(POLICIES)
    content = table(rows)
    options = random.choice([{}, {"end": "2025-03-31"}, {"start": "2025-02-28", "workdays": "mon-fri"}])
    if seed % 3 == 1:
        options = options | {"key_column": "none"}
    elif seed % 3 == 2:
        counts = [(int(day[-2:]), random.randint(0, 3), *kind) for _, day, *kind in rows]
        content, options = table(counts, "Time (days),Failures,What,Priority"), {"start": "0"}
    plain, labelled = read(content, **options), read(content, **options, **LABELS)
    assert evidence(labelled, policy) == evidence(plain, policy)
    cut_short = labelled[: random.randrange(len(labelled))]
    assert evidence(cut_short + labelled + labelled, policy) == evidence(plain, policy)


@pytest.mark.parametrize("keyed", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_each_counts_once_when_grown_sorted_again_and_shrunk(read, seed, keyed):
    random, options = Random(seed), LABELS if keyed else LABELS | {"key_column": "none"}
    first, *rest = bugs(random)
    editions = [random.sample(rest, size) for size in (len(rest) // 2, len(rest), len(rest), len(rest) // 3)]
    status = status_of([event for rows in editions for event in read(table([first, *rows]), **options)])
    assert (status.failures, status.exposure) == (1 + len(rest), int(rest[-1][1][-2:]))


def test_counts_too_large_for_keys_count_once(read):
    content = table([(1, 1500, "a", ""), (1, 1200, "b", ""), (1, 1100, "", "")], "Time (days),Failures,What,Priority")
    events = read(content, **LABELS)
    assert status_of(events[:2] + events + events).failures == 3800


def test_one_of_a_days_bugs_is_dismissed_as_if_it_had_no_row(read):
    rows = [(f"A-{n}", f"2025-03-0{1 + n // 3}", f"bug {n}", "Major") for n in range(9)]
    events = read(table(rows), **LABELS)
    dismissal = Event(component="data", type="dismiss", target={"signature": "bug 4"}, note="A duplicate")
    status, without = status_of([*events, dismissal, *events]), status_of(read(table(rows[:4] + rows[5:])))
    assert (status.failures, status.dismissed) == (8, 1)
    assert (status.evidence, status.fit) == (without.evidence, without.fit)


def test_a_bug_keeps_its_id_when_its_day_gains_another(read):
    rows = [(f"A-{what}", "2025-03-01", what, "") for what in "cba"]
    before, after = ({event.signature: event.id for event in read(table(own), **LABELS)} for own in (rows[:2], rows))
    assert before.items() < after.items() and len(set(after.values())) == len(after)


def test_a_graver_row_added_to_a_day_counts_with_its_own_severity(read):
    rows, options = [("", "2025-03-01", "a", "Minor"), ("", "2025-03-02", "b", "Minor")], {"key_column": "none"}
    editions = [(rows, {}), (rows, LABELS), ([*rows, ("", "2025-03-01", "a", "Major")], LABELS)]
    plain, *labelled = (read(table(own), **options, **labels) for own, labels in editions)
    assert status_of([*plain, *labelled[0], *labelled[1]]).failures == 3
    status = status_of([*labelled[0], *labelled[1]], Policy(objective=4, unit="days", severities=["Major"]))
    assert (status.failures, status.left_out) == (1, {"severity": 2})


def test_a_labelled_failure_is_listed_where_its_day_ends(read):
    events = read(table([("A-1", "2025-03-01", "a", ""), ("A-2", "2025-03-04", "b", "")]), **LABELS)
    rig = Rig({"objective": 4, "unit": "days"})
    for event in events:
        rig.take(event.model_copy(update={"component": "x"}))
    assert [row.position for row in rig.record.failures] == [1, 4]


@pytest.mark.parametrize(("severities", "counts"), [(["Major"], [1, 2, 2, 2, 3]), (None, [3, 3, 3, 3, 4])])
def test_a_bug_raised_to_a_severity_that_counts_is_counted_once(read, severities, counts):
    def export(*priorities):
        return read(table([(f"A-{n}", f"2025-03-0{n}", "", each) for n, each in enumerate(priorities, 1)]), **LABELS)

    raised = ("Minor", "Major", "Major")
    editions = [("Minor", "Minor", "Major"), raised, raised, ("Minor", "Minor", "Major"), (*raised, "Major")]
    policy, sent = Policy(objective=4, unit="days", severities=severities), []
    for edition, count in zip(editions, counts, strict=True):
        sent += export(*edition)
        assert status_of(sent, policy).failures == count
