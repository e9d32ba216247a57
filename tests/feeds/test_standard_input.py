"""Through real pipes."""

import os
import sys

import pytest

from stopline.feeds import InputError, ReadOptions, read_events

BEAT = b'{"component": "a", "type": "progress", "elapsed": 1}\n'
MISTYPED = b'{"component": "a", "type": "progress", "elapsed": 1, "failurs": 3}\n'


def go_package(name, outcome, time=0):
    record = f'{{"Time":"{time}","Action":"{outcome}","Package":"{name}"'
    return f'{record},"Test":"T"}}\n{record}}}\n'.encode()


@pytest.fixture
def pipe(monkeypatch):
    reading, writing = os.pipe()
    with open(reading) as reader, open(writing, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", reader)
        yield writer


def feed(warn=print, **options):
    return (
        [(event.key, event.elapsed, event.count) for event in batch]
        for batch in read_events(["-"], ReadOptions(**options), warn)
    )


def test_lines_come_while_the_pipe_is_open_and_a_bad_one_counts_against(pipe):
    warnings = []
    batches = feed(warnings.append, campaign="r")
    pipe.write(BEAT + MISTYPED[:20])
    assert next(batches) == [("r/a", 1, 0)]
    pipe.write(MISTYPED[20:] + b"starting rig 2\n" + BEAT)
    assert next(batches) == [("r/a", None, 3), ("r/a", 1, 0)]
    assert len(warnings) == 2
    pipe.close()
    with pytest.raises(InputError, match=r"standard input: line 2.*2 bad line"):
        next(batches)


def test_a_finished_pipe_is_checked_whole(pipe):
    pipe.write(BEAT + MISTYPED)
    pipe.close()
    with pytest.raises(InputError, match="line 2"):
        next(feed())


def test_a_redirected_file_is_checked_whole(read, monkeypatch):
    with read.write(b"time\n1\nx\n").open() as file, pytest.raises(InputError, match="standard input: line 3"):
        monkeypatch.setattr(sys, "stdin", file)
        next(feed())


def test_go_packages_come_as_they_finish(pipe):
    batches = feed(group_by="suite")
    pipe.write(b"go: downloading x\n" + go_package("m/a", "pass"))
    assert next(batches) == [("default/m/a", 1, 0)]
    pipe.write(go_package("m/b", "fail"))
    assert next(batches) == [("default/m/b", 1, 1)]
    pipe.close()
    assert list(batches) == []


def test_a_go_run_waits_for_all_its_packages(pipe):
    batches = feed(component="x")
    pipe.write(go_package("m/a", "pass") + go_package("m/b", "fail") + go_package("m/a", "pass", time=1))
    assert next(batches) == [("default/x", 1, 1)]
    pipe.close()
    assert list(batches) == [[("default/x", 1, 0)]]
