"""Record what the released commit does: python -m tests.released.make_samples [verdicts]"""

import sys
import tempfile

from tests.released.feeds import scenarios
from tests.released.outcomes import outcome
from tests.released.release import Release
from tests.released.sample_files import write_sample


def verdicts():
    write_sample("verdicts", {name: outcome(*scenario) for name, scenario in scenarios().items()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        release = Release(folder)
        for name in sys.argv[1:] or ["verdicts"]:
            release.call("tests.released.make_samples", name)
