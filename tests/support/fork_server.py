"""Loads all of Stopline once, and then forks a process for each request. `forking.py` is the other side."""

import gc
import importlib
import io
import json
import os
import pkgutil
import runpy
import socket
import sys
import tempfile
import types

MAX_REQUEST_BYTES = 1 << 20


def preload():
    """Returns the STOPLINE_ variables that were looked up meanwhile."""
    plain, looked_up = type(os.environ), set()

    class Watched(plain):
        def __getitem__(self, name):
            looked_up.add(name)
            return super().__getitem__(name)

    os.environ.__class__ = Watched
    gc.disable()
    package = importlib.import_module("stopline")
    for module in pkgutil.walk_packages(package.__path__, "stopline."):
        if not module.name.endswith(".__main__"):
            importlib.import_module(module.name)
    gc.freeze()  # or each fork's first collection would copy every page
    gc.enable()
    os.environ.__class__ = plain
    return [name for name in looked_up if name.startswith("STOPLINE_")]


def serve(channel):
    """Returns only in a fork, with its request and its three streams. The server itself ends with the channel."""
    while True:
        request, streams, _, _ = socket.recv_fds(channel, MAX_REQUEST_BYTES, 3)
        if not request:
            os._exit(0)
        reading, writing = os.pipe()
        # The fork in between exits at once, which hands its child to the process that asked.
        if (between := os.fork()) == 0:
            if pid := os.fork():
                os.write(writing, str(pid).encode())
                os._exit(0)
            os.close(reading)
            os.close(writing)
            return json.loads(request), streams
        for descriptor in (writing, *streams):
            os.close(descriptor)
        os.waitpid(between, 0)
        channel.send(os.read(reading, 32))
        os.close(reading)


def take_streams(descriptors):
    """As Python opens them when it starts."""
    unbuffered = bool(os.environ.get("PYTHONUNBUFFERED"))
    for number, (name, descriptor) in enumerate(zip(("stdin", "stdout", "stderr"), descriptors, strict=True)):
        os.dup2(descriptor, number)
        os.close(descriptor)
        old, direct = getattr(sys, name), unbuffered and number > 0
        binary = open(number, "wb" if number else "rb", 0 if direct else -1, closefd=False)  # noqa: SIM115
        by_line = not unbuffered and (number == 2 or binary.isatty())
        stream = io.TextIOWrapper(binary, old.encoding, old.errors, "\n", by_line, unbuffered)
        setattr(sys, name, stream)
        setattr(sys, f"__{name}__", stream)


def run(first, *rest):
    """What follows `python` in a command."""
    if first == "-c":
        sys.argv[:], sys.path[:0] = [first, *rest[1:]], [""]
        sys.modules["__main__"] = main = types.ModuleType("__main__")
        exec(compile(rest[0], "<string>", "exec"), vars(main))
    elif first == "-m":
        sys.argv[:], sys.path[:0] = rest, [os.getcwd()]
        runpy.run_module(rest[0], run_name="__main__", alter_sys=True)
    else:
        sys.argv[:], sys.path[:0] = [first, *rest], [os.path.dirname(os.path.abspath(first))]
        runpy.run_path(first, run_name="__main__")


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as channel:
        channel.send(json.dumps(preload()).encode())
        request, streams = serve(channel)
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    tempfile.tempdir = None
    take_streams(streams)
    run(*request["arguments"])
