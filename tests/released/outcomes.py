"""What is recorded of a feed's verdicts, and when today's count as the same. The release runs this too."""

import json
import math
from functools import cache
from hashlib import blake2b

import stopline

HOLD = "recent_failures"
RELEASED_SIGNALS = {
    *("chart_alarm", "chart_improvement", "clustering", "poor_fit", "gap", "doubtful_origin", "late_failures"),
    *("untested_failures", "refused", "refused_after_close", "policy_ignored"),
}
EXACT = ("id", "trigger", "detail", "run", "test", "unit", "decision", "reason", "closed", "failures", "refused")


@cache
def _has_burst():
    try:
        stopline.analyze([], {"objective": 1, "burst": 1})
    except ValueError:
        return False
    return True


def as_released(policy):
    """The policy that asks today's code for the test that the release ran."""
    growth = policy is not None and policy.get("test", "growth") == "growth"
    return policy | {"burst": 1} if growth and _has_burst() else policy


def digest(value):
    return blake2b(json.dumps(value, sort_keys=True).encode(), digest_size=8).hexdigest()


def essence(status):
    """Of a status or verdict as JSON: everything that a decision rests on, and no sentence."""
    evidence = [
        side and [side["value"], side["threshold"]] for side in map(status["evidence"].get, ("accept", "reject"))
    ]
    return {name: status[name] for name in EXACT if name in status} | {
        "guaranteed": status["guaranteed"],
        "signals": sorted({signal["code"] for signal in status["signals"]} & (RELEASED_SIGNALS | {HOLD})),
        "exposure": status["exposure"],
        "decided_at": status["decided_at"] and [status["decided_at"]["exposure"], status["decided_at"]["failures"]],
        "evidence": _rounded(evidence),
        "lines": _rounded([status["accept_line"], status["reject_line"]]),
        "aic": _rounded(status["fit"] and status["fit"]["aic"]),
    }


def outcome(policy, events):
    """The verdicts, each with the number of the event that set it off; the refused events' numbers; the last status."""
    findings, verdicts, refused = stopline.analyze([], as_released(policy)), [], []
    for number, event in enumerate(events):
        offered = {"policy": as_released(event["policy"])} if "policy" in event else {}
        findings.add({"component": "x"} | event | offered)
        verdicts += [essence(each.model_dump()) | {"event": number} for each in findings.verdicts[len(verdicts) :]]
        refused += [number] * (len(findings.dead_letters) - len(refused))
    status = essence(findings["x"].model_dump())
    return {"feed": digest([policy, events]), "verdicts": verdicts, "refused": refused, "status": status}


def assert_same_status(released, today):
    """Only while the hold stands may today's differ, by its signal and by a cleared `guaranteed`."""
    if HOLD in today["signals"]:
        assert not today["guaranteed"], today
        signals = [code for code in today["signals"] if code != HOLD]
        today = today | {"signals": signals, "guaranteed": released["guaranteed"]}
    # The recording has nine digits. A fitted band moves with its fit, whose last digits vary between machines.
    close = 1e-4 if released["test"] == "band" else 1e-7
    tolerances = {"evidence": close, "lines": close, "aic": 1e-4}
    differing = {
        name: {"released": value, "today": today[name]}
        for name, value in released.items()
        if not (_near(value, today[name], tolerances[name]) if name in tolerances else value == today[name])
    }
    assert not differing, f"{differing} in {released}"


def assert_same_verdicts(released, today):
    """Of one component, in order. The only others allowed are one where the hold begins, and one where it ends."""
    ids = {verdict["id"] for verdict in released}
    kept = [verdict for verdict in today if verdict["id"] in ids]
    announced = None  # the run whose hold has begun
    for number, verdict in enumerate(today):
        held = HOLD in verdict["signals"]
        if verdict["id"] not in ids:
            # Other verdicts of the same event may come first, and show the change already.
            earlier = [each for each in today[:number] if _moment(each) != _moment(verdict)]
            was_held = bool(earlier) and earlier[-1]["run"] == verdict["run"] and HOLD in earlier[-1]["signals"]
            changed = held != was_held or held != (announced == verdict["run"])
            expected = released[sum(each["id"] in ids for each in today[:number]) :][:1]
            assert changed, f"the release did not give {verdict}; its next was {expected}"
            announced = verdict["run"] if held else None
    assert [verdict["id"] for verdict in kept] == [verdict["id"] for verdict in released]
    for old, new in zip(released, kept, strict=True):
        assert_same_status(old, new)


def _moment(verdict):
    return verdict.get("event", [verdict[name] for name in ("run", "exposure", "failures", "refused")])


def _rounded(value):
    return [_rounded(each) for each in value] if isinstance(value, list) else value and float(f"{value:.9g}")


def _near(one, other, tolerance):
    if one is None or other is None:
        return one is other
    if isinstance(one, list):
        return all(_near(*pair, tolerance) for pair in zip(one, other, strict=True))
    return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance)
