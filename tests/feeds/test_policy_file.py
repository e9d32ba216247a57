import pytest

from stopline.feeds import InputError, read_policies

FILE = """[[policy]]
match = "r42/café"
test = "growth"
objective = 0.05

[[policy]]
test = "wald"
good_rate = 0.5
bad_rate = 1
"""


@pytest.mark.parametrize(
    "content",
    [
        FILE,
        FILE.encode("utf-16"),
        FILE.encode("cp1252"),
        "\ufeff" + FILE.replace("\n", "\r\n"),
        FILE.replace("é", "e\u0301").replace(" =", "\xa0="),
        FILE.replace("0.05", '"0.05"').replace("wald", "Wald"),
    ],
)
def test_ordinary_spellings(read, content):
    first, second = read_policies(read.write(content))
    assert (first.match, first.objective, second.match, second.rule().rates()) == ("r42/café", 0.05, None, (0.5, 1))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FILE.replace("bad_rate", "bad_rat"), r"line 9, policy 2: unknown field 'bad_rat' \(did you mean 'bad_rate'"),
        (FILE.replace("0.05", "-1"), "line 4, policy 1: field 'objective'"),
        (FILE.replace("objective = 0.05", ""), "line 1, policy 1: the growth test needs 'objective'"),
        (FILE.replace("0.05", "0,05"), "not TOML.*line 4"),
        (FILE.replace("[policy]", "[policies]"), "unknown key 'policies'"),
        ("alpha = 0.01\n" + FILE, "unknown key 'alpha'"),
        ("policy = [1]", "policy 1: is not a table"),
        ("", r"no \[\[policy\]\] entry"),
    ],
)
def test_errors_name_the_place(read, content, message):
    with pytest.raises(InputError, match=rf"p\.toml: .*{message}"):
        read_policies(read.write(content, "p.toml"))


@pytest.mark.parametrize(
    ("first", "second", "warned"),
    [
        ("*", "r/a", True),
        ("r/*", "r/a*", True),
        ("*/a*z", "r/abz", True),
        ("r/?", "r/?", True),
        ("r/a", "checkout", True),
        ("r/a*", "r/*", False),
        ("r/a*a", "r/a", False),
        ("r/?", "r/*", False),
    ],
)
def test_an_entry_that_can_never_match(read, first, second, warned):
    entries = "".join(f'[[policy]]\nmatch = "{glob}"\ntest = "watch"\n' for glob in (first, second))
    read_policies(read.write(entries), read.warnings.append)
    assert read.warned("policy 2") == warned
