"""`stopline`, able to kill itself at a chosen step: the one named in the file that CRASH_FILE names."""

import os
import signal
from pathlib import Path

from stopline.hosts.embedded.schedule import CheckpointSchedule
from stopline.hosts.embedded.state import State
from stopline.hosts.embedded.store import Store

STEPS = ("before the journal", "before the answer", "before the engine", "within a checkpoint", "after a checkpoint")


def armed():
    try:
        return Path(os.environ["CRASH_FILE"]).read_text()
    except FileNotFoundError:
        return ""


def crash_if(step):
    if armed() == step:
        os.unlink(os.environ["CRASH_FILE"])
        os.kill(os.getpid(), signal.SIGKILL)


def around(owner, name, before=None, after=None):
    plain = getattr(owner, name)

    def call(*arguments, **named):
        crash_if(before)
        result = plain(*arguments, **named)
        crash_if(after)
        return result

    setattr(owner, name, call)


class States(list):
    """Crashes once the checkpoint's transaction has emptied the journal and written these."""

    def __iter__(self):
        yield from super().__iter__()
        crash_if("within a checkpoint")


if __name__ == "__main__":
    from stopline.cli import main

    save, due = Store.save, CheckpointSchedule.due
    Store.save = lambda store, checkpoint: save(store, checkpoint._replace(states=States(checkpoint.states)))
    CheckpointSchedule.due = lambda schedule: due(schedule) or (schedule.unsaved and "checkpoint" in armed())
    around(Store, "append", "before the journal", "before the answer")
    around(State, "apply", before="before the engine")
    around(Store, "save", after="after a checkpoint")
    main(prog_name="stopline")
