"""The files in samples/: JSON, compressed."""

import json
import lzma

from tests.released.release import SAMPLES


def read_sample(name):
    return json.loads(lzma.decompress((SAMPLES / f"{name}.json.xz").read_bytes()))


def write_sample(name, content):
    (SAMPLES / f"{name}.json.xz").write_bytes(lzma.compress(json.dumps(content, separators=(",", ":")).encode()))
