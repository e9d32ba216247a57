"""`stopline`, wrapped so that a test can make it fail at an exact point. The product has no hooks for this.

A file named ACTION-POINT in the folder $TRIPS fires once. ACTION is `kill` or `freeze`, and POINT is `before-` or
`after-` and one of WRITES. The file `lose-ack` has the broker's next answer to an HTTP publish go missing.
"""

import os
import signal
from pathlib import Path

WRITES = ("choices", "forwards", "verdicts", "dead-letters", "component", "marker", "tombstones", "commit")


def fires(name):
    try:
        Path(os.environ["TRIPS"], name).unlink()
    except FileNotFoundError:
        return False
    return True


def trip(point):
    for action, number in (("kill", signal.SIGKILL), ("freeze", signal.SIGSTOP)):
        if fires(f"{action}-{point}"):
            signal.raise_signal(number)


def kind_of_write(topic, _partition, messages):
    suffix = topic.rpartition(".")[2]
    if suffix == "state":
        return "tombstones" if messages[0].value is None else messages[-1].key.split(b"/")[1].decode()
    return "forwards" if suffix == "failures" else suffix


def wrap(owner, name, kind_of):
    plain = getattr(owner, name)

    async def wrapped(self, *arguments):
        kind = kind_of(*arguments)
        trip(f"before-{kind}")
        result = await plain(self, *arguments)
        trip(f"after-{kind}")
        return result

    setattr(owner, name, wrapped)


def lose_acks():
    from aiokafka.client import AIOKafkaClient
    from aiokafka.errors import RequestTimedOutError

    plain = AIOKafkaClient.send

    async def send(self, node, request, **options):
        response = await plain(self, node, request, **options)
        to_input = type(request).__name__ == "ProduceRequest" and response.topics[0][0].endswith(".failures")
        if to_input and fires("lose-ack"):
            raise RequestTimedOutError
        return response

    AIOKafkaClient.send = send


def slow_down(seconds):
    """Make each event of the component `slow` as costly as the worst of fits, without letting go of the loop."""
    from time import monotonic

    from stopline.engine.ledger import Ledger

    plain = Ledger.apply

    def apply(self, event, heard=None):
        until = monotonic() + (seconds if event.component == "slow" else 0)
        while monotonic() < until:
            pass
        return plain(self, event, heard)

    Ledger.apply = apply


def padded_codec(save, load, size):
    """A `save` whose states are longer by `size` random bytes, and the `load` for them."""
    return (lambda component: os.urandom(size) + save(component)), (lambda state: load(state[size:]))


def main():
    from stopline.storage import codec

    if size := os.environ.get("PADDING_BYTES"):
        codec.save, codec.load = padded_codec(codec.save, codec.load, int(size))

    from stopline.cli import main as stopline
    from stopline.hosts.kafka import faust_driver, watchdog, writer

    wrap(writer.Writer, "write", kind_of_write)
    wrap(faust_driver.Intake, "commit", lambda *_: "commit")
    lose_acks()
    if seconds := os.environ.get("SLOW_SECONDS"):
        slow_down(float(seconds))
    if seconds := os.environ.get("PATIENCE_SECONDS"):
        writer.PATIENCE_SECONDS = float(seconds)
    if seconds := os.environ.get("STALL_SECONDS"):
        watchdog.STALL_SECONDS = float(seconds)
    stopline(prog_name="stopline")


if __name__ == "__main__":
    main()
