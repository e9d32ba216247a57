"""One rig of a device lab: python rig.py NAME BUILD. Run one for each device, all at once.

It talks to STOPLINE_URL. If it is killed, the service gives it up as lost after 15 minutes, which is a failure.
"""

import sys
import time

from stopline.client import Client


def exercise_the_device(cycle: int) -> str | None:
    """Stands for the real test: what went wrong, if anything did."""
    time.sleep(0.01)
    return "watchdog reset" if cycle == 7 else None


def main(name: str, build: str) -> None:
    policy = {"mtbf": "500h", "confidence": 0.9}
    with Client() as client, client.rig("lab", "firmware", name, build=build, policy=policy, hang_after=600) as rig:
        for cycle in range(20):
            if fault := exercise_the_device(cycle):
                rig.fail(fault, detail={"link": f"https://lab.example.com/{name}/logs/{cycle}"})
            rig.alive()  # ten minutes without this is a hang: a failure, and none of that time counts


if __name__ == "__main__":
    main(*sys.argv[1:])
