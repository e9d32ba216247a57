"""A component saved in mid-campaign, with sources, shards, builds and dismissals, must carry on in every later release.

`python -m tests.engine.test_stored_sample` writes the sample of a new format. An existing one is never replaced.
"""

from pathlib import Path

import pytest

from stopline.storage.codec import FORMAT, load, save
from tests.support.engine import GROWTH, Rig


def sample(version):
    return Path(__file__).with_name(f"component-format-{version}.bin")


def first_half():
    rig = Rig(GROWTH, quarantine=["flaky*"])
    rig.heard = 1.7e9
    rig.send(at=1)
    rig.send(type="reset", build="b2", by="lead", note="a new build")
    for name in ("a", "b", "hung"):
        rig.join(name, at=0, build="b2", timeout=600)
    rig.send(type="lost", source="hung", by="lead", note="unplugged")
    for hour, signature in enumerate(("net", "cart", "flaky 1", "cart", "net", "login", "cart", "pay"), 1):
        rig.send(source="a", at=hour - 0.5, signature=signature, id=str(hour), detail={"link": "https://ci.example/1"})
        rig.beat(hour, source="a")
        rig.beat(hour, source="b")
    rig.dismiss(signature="net", ongoing=True)
    rig.send(build="b1")
    rig.join("pipeline", part="1/2")
    rig.leave("pipeline", part="2/2", elapsed=1, failures=1, signature="cart")
    rig.send(source="b", incident="power", severity="Major")
    return rig


def second_half(rig):
    rig.send(source="a", at=0.5, signature="net", id="1")  # a repeat
    rig.send(source="a", signature="net")
    rig.send(source="a", incident="power")
    rig.leave("pipeline", part="1/2", elapsed=1, failures=1)
    for name in "ab":
        rig.leave(name, at=40)
    rig.restore(signature="net")
    rig.dismiss(id="6")
    return rig.status.model_dump(exclude={"summary", "signals", "fit", "forecast", "evidence"}), rig.record.sources


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
def test_a_sample_of_each_format_carries_on_as_if_never_saved(version):
    rig = Rig(GROWTH, quarantine=["flaky*"])
    rig.heard = 1.7e9
    rig.ledger.adopt(load(sample(version).read_bytes()))
    assert (rig.status.failures, rig.status.dismissed, rig.status.sources.open) == (8, 2, 3)
    assert second_half(rig) == second_half(first_half())
    assert (rig.status.failures, rig.status.exposure, rig.status.decision, rig.refusals) == (10, 82, "accept", [])


if __name__ == "__main__":
    with sample(FORMAT).open("xb") as written:
        written.write(save(first_half().component))
