import pytest

from stopline.feeds import InputError, ReadOptions, read_events
from tests.feeds.sums import summed


class Reader:
    """Writes files and reads them back as events, keeping the warnings."""

    def __init__(self, folder):
        self.folder, self.warnings, self.notes = folder, [], []

    def write(self, content, name="data.txt"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def paths(self, *paths, **options):
        batches = read_events(paths, ReadOptions(**options), self.warnings.append, note=self.notes.append)
        return [event for batch in batches for event in batch]

    def __call__(self, content, name="data.txt", **options):
        return self.paths(self.write(content, name), **options)

    def points(self, content, **options):
        return [(event.at, event.count) for event in self(content, **options)]

    def totals(self, content, **options):
        return [(event.elapsed, event.count) for event in self(content, **options)]

    def summed(self, content, **options):
        return summed(self(content, **options))

    def error(self, content, **options):
        with pytest.raises(InputError) as raised:
            self(content, **options)
        return str(raised.value)

    def warned(self, words):
        return any(words in warning for warning in self.warnings)


@pytest.fixture(scope="session")
def new_reader(tmp_path_factory):
    """For property tests, which need a fixture that outlives one example."""
    folder = tmp_path_factory.mktemp("feeds")
    return lambda: Reader(folder)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
