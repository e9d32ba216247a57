import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.feeds import InputError

CLEAN = '{"component": "a", "at": 1.5}\n{"component": "a", "type": "progress", "at": 3, "failures": 2}\n'


@pytest.mark.parametrize(
    "text",
    [
        "[" + CLEAN.replace("\n", ",\n") + "]",
        '{"events": [' + CLEAN.replace("\n", ",", 1) + "]}",
        "// soak\r\n\r\n" + CLEAN.replace("}", ",}").replace("\n", "\r\n"),
        CLEAN.replace(", ", ",\n  "),
        CLEAN.replace("2}", "2.0}").replace("1.5", '"1.5"').replace("progress", " Progress").replace("comp", "Comp"),
        CLEAN.encode("utf-16"),
    ],
)
def test_spellings_of_the_same_events(read, text):
    assert read(text) == read(CLEAN)
    assert read.points(text) == [(1.5, 1), (3, 2)]


def test_options_fill_in_and_do_not_overrule(read):
    events = read('{"at": 1}\n{"campaign": "own", "component": "b", "at": 2}\n', campaign="r", component="a")
    assert [event.key for event in events] == ["r/a", "own/b"]
    assert read.warned("line 2 keeps its own campaign")
    assert read('{"at": 1}', "api.jsonl")[0].component == "api"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"component": "a", "type": "progress", "failurs": 2}', "did you mean 'failures'"),
        ('{"component": "a", "type": "progress", "failures": 2, "failures": 0}', "'failures' is repeated"),
        ('{"component": "a", "type": "progress", "failures": 2, "Failures": 0}', "'failures' is repeated"),
        ('{"component": "a", "type": "progress", "failures": 2.5}', "'failures'"),
        ('{"at": 2}', "'component' is required"),
        ('{"component": "a", "at": NaN}', "finite"),
        ('{"component": "a", "at": 2', "not JSON"),
        ('{"component": "a", "at": 2,', "not JSON"),
        ("oops", "not JSON"),
        ("7", "JSON object"),
        ('{"detail": ' + "[" * 100_000, "nested"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_line_is_named(read, line, cause):
    message = read.error(f"{CLEAN}\n{line}\n{CLEAN}")
    assert "data.txt: line 4" in message and cause in message


def test_end_is_a_last_heartbeat(read):
    assert read.points(CLEAN, end="10")[-1] == (10, 0)
    assert read.totals('{"component": "a", "elapsed": 4}', end=10) == [(4, 1), (6, 0)]
    assert "before the last event" in read.error(CLEAN, end="2")


def test_bad_paths_and_options(read, monkeypatch):
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read.paths(read.folder / "absent.csv")
    assert "--campaign" in read.error(CLEAN, campaign="a/b")
    assert "--encoding" in read.error(CLEAN, encoding="rot13")
    assert "JUnit XML" in read.error('{"created": 1741079700, "tests": []}')
    with read.write("").open("wb") as sparse:
        sparse.truncate(2**28 + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read.paths(read.folder / "data.txt")


SAMPLES = [
    CLEAN,
    "FN;IF;FT;component\n1;0,5;0,5;a\n2;3;3,5;a\n",
    "Created,count,CFC\n14/03/2025 9:15 PM +0100,1,1\n4 Apr 25,2,3\n",
    '[{"time": 1, "count": 2, "component": ["a"]}]',
    '<testsuite tests="1"><testcase name="a" time="1"><failure/></testcase></testsuite>',
    '{"Time":"2025-03-04T10:00:00Z","Action":"fail","Package":"m","Test":"T","Elapsed":1}\n',
]
SCRAPS = st.sampled_from([*'\n\t\0 ,;"[]{}<>-.:/09²', "1e999", "null", "\\ud800", "Total", "time"]).map(str.encode)


@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 90), st.integers(0, 9), SCRAPS | st.binary(max_size=2)))
)
@settings(max_examples=400)
def test_damage_gives_events_or_a_printable_message(new_reader, sample, edits):
    content = sample.encode()
    for at, cut, scrap in edits[:4]:
        content = content[:at] + scrap + content[at + cut :]
    try:
        assert all(event.to_json() for event in new_reader()(content))
    except InputError as error:
        assert "data.txt" in str(error) and str(error).isprintable()
