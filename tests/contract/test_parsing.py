import json
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline.contract import limits
from stopline.contract.dead_letters import DeadLetter, Refusal
from stopline.contract.events import Event
from stopline.contract.parsing import parse_body, parse_record
from stopline.contract.plain_events import PlainEvent, _plain_events, json_array, read_body, read_leading, read_record
from stopline.contract.policies import Policy
from stopline.engine.ledger import Ledger
from stopline.engine.policy_book import PolicyBook
from stopline.storage.codec import load, save

DEEP = b"[" * 100_000


@pytest.mark.parametrize(
    ("raw", "cause", "key", "claimed"),
    [
        (None, "empty", None, 1),
        (b" \n", "empty", None, 1),
        (b"hello", "not JSON", None, 1),
        (b"null", "an event is a JSON object", None, 1),
        (b'{"component":"caf\xe9"}', "not UTF-8", None, 1),
        ('{"component":"a"}'.encode("utf-16"), "not UTF-8", "default/a", 1),
        (b'{"campaign":"r","component":"a","failures":7,"at":', "not JSON", "r/a", 7),
        (b"{'component': 'a', 'at': 3}", "not JSON", "default/a", 1),
        (b'{"component":"a"}{"component":"a"}', "More follows", "default/a", 2),
        (b'{"at":1}', "'component' is required", None, 1),
        (b'{"Component":"a"}', "did you mean 'component'", "default/a", 1),
        (b'{"campain":"r","component":"a"}', "unknown field 'campain'", "r/a", 1),
        (b'{"component":"a","type":"progress","failurs":4}', "did you mean 'failures'", "default/a", 4),
        (b'{"component":"a","type":"progress","failures":"3"}', "'failures'", "default/a", 3),
        (b'{"component":"a","type":"progress","failures":5,"failures":0}', "'failures' is repeated", "default/a", 5),
        (b'{"component":"a","at":1,"\\u0061t":2}', "'at' is repeated", "default/a", 1),
        (b'{"component":"a","at":3,"failures":3}', "needs type 'progress'", "default/a", 3),
        (b'{"component":"a","at":-1}', "'at'", "default/a", 1),
        (b'{"component":"a","at":true}', "'at'", "default/a", 1),
        (b'{"component":"a","at":NaN}', "finite", "default/a", 1),
        (b'{"component":"a","at":1e999}', "finite", "default/a", 1),
        (b'{"component":"a","at":1,"elapsed":1}', "two positions", "default/a", 1),
        (b'{"component":"a","timestamp":"2026-03-01T09:30:00"}', "with a zone", "default/a", 1),
        (b'{"component":"a","timestamp":"2026-02-30T09:30:00Z"}', "'timestamp'", "default/a", 1),
        (b'{"component":"a","detail":{"x":NaN}}', "not finite", "default/a", 1),
        (b'{"component":"a","detail":{"x":"\\ud800"}}', "'detail'", "default/a", 1),
        (b'{"component":"a","id":"\\ud800"}', "'id'", "default/a", 1),
        (b'{"component":"a\\n"}', "printable", None, 1),
        (b'{"campaign":"a/b","component":"a"}', "without '/'", None, 1),
        (b'{"component":"a","type":"start","policy":{"objective":1,"objective":2}}', "repeated", "default/a", 1),
        (b'{"component":"a","type":"progress","failures":1000001}', "1000000", "default/a", 1_000_000),
        pytest.param(b'{"component":"a","at":' + b"9" * 5000 + b"}", "digits", "default/a", 1, id="digits"),
        pytest.param(b'{"component":"a","detail":{"x":' + DEEP, "nested", "default/a", 1, id="very deep"),
        pytest.param(
            b'{"component":"a","detail":{"x":' + b"[" * 40 + b"]" * 40 + b"}}", "nested", "default/a", 1, id="deep"
        ),
        pytest.param(b'{"component":"a","id":"' + b"x" * 2**20 + b'"}', "limit", "default/a", 1, id="large"),
        pytest.param(b"[" + b"0," * limits.MAX_EVENTS_IN_BATCH + b"0]", "limit", None, 1, id="many"),
    ],
)
def test_a_refusal_names_its_cause_and_weighs_what_it_may_hide(raw, cause, key, claimed):
    (refusal,) = parse_record(raw)
    assert cause in refusal.cause
    assert (refusal.key, refusal.claimed, refusal.original) == (key, claimed, raw or b"")


def test_the_key_names_the_component_where_the_fields_do_not():
    assert parse_record(b"\xff", b"r/a/b")[0].key == "r/a/b"
    assert parse_record(b"\xff", b"rig-7")[0].key is None
    assert parse_record(b'{"component":"b","at":"x"}', b"r/a")[0].key == "default/b"


def test_a_bad_event_of_an_array_is_refused_alone():
    first, refusal, last = parse_record(b'[{"component":"a"}, {"component":"b", "at":"x"} ,{"component":"c"}]')
    assert (first.component, last.component) == ("a", "c")
    assert (refusal.original, refusal.position) == (b'{"component":"b", "at":"x"}', 1)


def test_a_cut_off_array_weighs_on_every_component_in_it():
    refusals = parse_record(b'[{"component":"a"},{"component":"a"},{"component":"b","campaign":"r"},{"comp')
    assert [(each.key, each.claimed) for each in refusals] == [("default/a", 2), ("r/b", 1)]
    assert len({DeadLetter.of(each, "here").origin for each in refusals}) == 2


def test_a_body_may_be_json_lines_with_a_byte_order_mark():
    events = parse_body(b'\xef\xbb\xbf{"component":"a"}\r\n\r\n{"component":"b"}\r\n')
    assert [event.component for event in events] == ["a", "b"]


def test_a_whole_count_may_be_written_as_a_float():
    assert parse_record(b'{"component":"a","type":"progress","failures":2.0}')[0].count == 2
    assert isinstance(parse_record(b'{"component":"a","type":"progress","failures":2.5}')[0], Refusal)


@pytest.mark.parametrize(
    "stamp", ["2016-12-31T23:59:60Z", "2026-03-01t09:30:00.123456789z", "2026-03-01 09:30:00+05:30"]
)
def test_rfc_3339_in_its_variety(stamp):
    assert isinstance(parse_record(json.dumps({"component": "a", "timestamp": stamp}).encode())[0], Event)


scalars = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-2, 10**20),
    st.floats(),
    st.text(st.characters(), max_size=4),
    st.sampled_from([0.1, 0.5, 1, 2, "start", "reset", "close", "progress", "wald", "band", "watch", "gamma", "s"]),
    st.sampled_from(["0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "2026-01-01T00:00:00Z", "5 min"]),
)
values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from("abc"), inner), max_leaves=4
)
policy_like = st.builds(
    lambda sound, noise: sound | noise,
    st.sampled_from([{"objective": 1}, {"test": "wald", "rate": 1}, {"test": "band", "model": "burr3", "delta": 1}]),
    st.dictionaries(st.sampled_from(list(Policy.model_fields)), values, max_size=2),
)
event_like = st.builds(
    lambda sound, noise: {"component": "a"} | sound | noise,
    st.just({}) | st.fixed_dictionaries({"type": st.just("reset"), "policy": policy_like}),
    st.dictionaries(st.sampled_from([*Event.model_fields, "x", "\ud800"]), values, max_size=3),
)


@st.composite
def records(draw):
    raw = json.dumps(draw(event_like | st.lists(event_like, max_size=3))).encode()
    cut = draw(st.integers(0, 3 * len(raw)))
    return raw if cut > len(raw) else raw[:cut] + draw(st.binary(max_size=3)) + raw[cut + draw(st.integers(0, 3)) :]


@settings(max_examples=400)
@given(st.lists(records(), min_size=1, max_size=6), st.none() | st.binary(max_size=5))
def test_no_record_stops_the_engine_or_poisons_a_component(raws, key):
    ledger = Ledger(PolicyBook())
    for raw in raws:
        for item in parse_record(raw, key):
            verdicts, refusal = ledger.take(item)
            if isinstance(item, Event):
                assert parse_record(item.to_json()) == [item]
            for written in [
                *(notice.verdict() for notice in verdicts or []),
                *([DeadLetter.of(refusal, "here")] if refusal else []),
            ]:
                assert json.loads(written.model_dump_json()) == written.model_dump()
    for component in ledger.components.values():
        assert load(save(component)).status() == component.status()


MEMBERS = [
    *('"campaign":"a/b"', '"campaign":""', '"type":""', '"unit":"\\n"', '"unit":" "', '"campaign":"\u00a0\x7f"'),
    *('"type":"failure"', '"type":"close"', '"failures":0', '"at":1e18', '"at":1.1e18', '"timestamp":"now"', '"id":""'),
    *('"component":"a:b"', '"component" : "\\u003a"', '"campaign":":"', '"id":"x:y"', '"id":null', '"unit":"h"'),
    *('"at":1', '"at" :2.5e0', '"\\u0061t":3', '"at":9007199254740993', '"at":-0.0', '"elapsed":0.1', '"at":1E400'),
    *('"type":"progress"', '"failures":1', '"failures":1.0', '"timestamp":"2026-01-01T00:00:00Z"', '"detail":{}'),
    *('"tally":{"source":":","total":1}', '"tally":{"source":"s","total":1,"total":2}', '"detail":{"a":1}'),
    *('"type":"join"', '"type":"leave"', '"source":"r"', '"source":"r:\\t"', '"source":"é"', '"build":"\x7f"'),
    *('"build":"1"', '"severity":"\u2028"', '"severity":"high"', '"incident":"\\u0085"', '"incident":"i"'),
    *('"signature":"a::b\\n"', '"signature":[]', '"signature":["a","a"]', '"signature":[""]', '"signature":"\\u003A"'),
    *('"detail":{"a":1,"a":2}', '"detail":{":":"\\u003a"}', '"detail":{"a":{"b":1}}', '"detail":{"a":"\\ud800"}'),
    *('"detail":{"a":-0,"b":1.0,"c":true,"d":null,"e":1e22}', '"detail":{"a":1e999}', '"source":null', '"elapsed":0'),
    *(f'"detail":{{"a":{number}}}' for number in (2**63, 2**64 + 1, -(2**63) - 1, 10**400)),
    *(f'"detail":{{"a":"{"x" * size}"}}' for size in (limits.MAX_DETAIL_BYTES - 8, limits.MAX_DETAIL_BYTES - 7)),
]
objects = st.lists(st.sampled_from(MEMBERS), max_size=4).map(
    lambda some: "{" + ",".join(['"component":"c"', *some]) + "}"
)
flat_records = (objects | st.lists(objects, max_size=3).map(lambda some: f"[{','.join(some)}]")).map(str.encode)


def meaning(item):
    """As text, since 1 equals 1.0."""
    names = (*Event.model_fields, "key", "count")
    return item if isinstance(item, Refusal) else repr([getattr(item, name) for name in names])


@settings(max_examples=1000)
@given(flat_records | records())
def test_the_quick_way_agrees_with_the_thorough_way(raw):
    for quick, thorough in ((read_record(raw), parse_record(raw)), (read_body(raw), parse_body(raw))):
        assert list(map(meaning, quick)) == list(map(meaning, thorough))
        events = [item for item in quick if not isinstance(item, Refusal)]
        assert parse_record(json_array(events)) == [item for item in thorough if isinstance(item, Event)]


def test_the_ways_agree_on_every_pair_of_fields_alone_and_among_other_records():
    sound = b'{"component":"c"}'
    for first, second, source in product(MEMBERS, MEMBERS, ("", '"source":"s",')):
        raw = f'{{"component":"c",{source}{first},{second}}}'.encode()
        if quick := read_leading([sound, raw, sound])[1:2] or _plain_events(raw):
            assert list(map(meaning, quick)) == list(map(meaning, parse_record(raw))), raw


@pytest.mark.parametrize(
    "event",
    [
        b'{"component":"a::b","at":1,"timestamp":"2026-01-01T00:00:00Z","unit":"h"}',
        b'{"component":"a","source":"r\\u00e9","build":"1","signature":"a::b","detail":{"link":"http:\\/\\/ci","n":1}}',
        b'{"component":"a","type":"join","source":"r"}',
    ],
)
def test_ordinary_events_take_the_quick_way(event):
    assert len(read_leading([event, event, b"[]", event])) == 2
    assert [type(each) for each in (*read_record(event), *read_body(b"[%s,%s]" % (event, event)))] == [PlainEvent] * 3
