"""Quix Streams, counting by key in its saved state."""

import sys
import tempfile
import time
import uuid

from quixstreams import Application

broker, topic, wanted = sys.argv[1], sys.argv[2], int(sys.argv[3])
counts, seen, began = {}, 0, None


def count(event, state):
    global seen, began
    began = began or time.perf_counter()
    counts[event["component"]] = so_far = state.get("failures", 0) + 1
    state.set("failures", so_far)
    seen += 1
    if seen == wanted:
        print(time.perf_counter() - began, sum(counts.values()), flush=True)
        app.stop()


with tempfile.TemporaryDirectory() as folder:
    app = Application(
        broker, consumer_group=uuid.uuid4().hex, auto_offset_reset="earliest", state_dir=folder, loglevel="WARNING"
    )
    app.dataframe(app.topic(topic, value_deserializer="json")).update(count, stateful=True)
    app.run()
