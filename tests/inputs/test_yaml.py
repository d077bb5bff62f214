"""YAML values, line numbers and refusals."""

import pytest

from duolayer.inputs import InputError, dump_yaml, parse_value, parse_yaml, read_yaml


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1e-3, 1.0e3, 010, 1_000, 0x10, -.5, +2]", [0.001, 1000.0, 10, 1000, 16, -0.5, 2]),
        ("[NO, on, 1:10, 2024-01-02, 1_2, 20ms]", ["NO", "on", "1:10", "2024-01-02", "1_2", "20ms"]),
        ("[true, False, ~, '1', !!str 1, !!float 1]", [True, False, None, "1", "1", 1.0]),
        ("{1: a, true: b}", {"1": "a", "true": "b"}),
        ("a:\t1\t# note\n\t\nb:\xa0'x\ty'", {"a": 1, "b": "x\ty"}),
        ("[1, 2, 3 ms, x 4, 5, !!str 6, 7, 8]", [1, 2, "3 ms", "x 4", 5, "6", 7, 8]),
        ("a: '[1, 2, 3]' # [4, 5]\nb: [1,2,\n  3, 4,]", {"a": "[1, 2, 3]", "b": [1, 2, 3, 4]}),
        ("- 1, 2, 3", ["1, 2, 3"]),
        (r"data\new\A.mtx", r"data\new\A.mtx"),
        ("", None),
    ],
)
def test_values(text, expected):
    assert repr(parse_value(text)) == repr(expected)


def test_aliases_are_copies_and_merges_yield_to_own_keys():
    data = parse_value("a: &a {x: [1], y: 2}\nb: &b {y: 3, z: 4}\nc: {z: 5, <<: [*a, *b]}\nd: *a")
    assert data["c"] == {"x": [1], "y": 2, "z": 5}
    assert data["d"] == data["a"] and data["d"]["x"] is not data["a"]["x"] is not data["c"]["x"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines(write, encoding, end):
    text = "# note\nname: é\nA:\n  - [1, 2]\n\n  - [3, 4,\n     5, 6]\n".replace("\n", end)
    document = read_yaml(write("s.yaml", text.encode(encoding)))
    assert document.data == {"name": "é", "A": [[1, 2], [3, 4, 5, 6]]}
    keys = [("name",), ("A",), ("A", 0, 1), ("A", 1, 3), ("A", 9, "x")]
    assert [document.line(key) for key in keys] == [2, 3, 4, 7, 3]
    assert bool(document.warnings) == (encoding == "cp1252")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(20))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 1 and line 3"),
        ("a:\n\tb: 1", "line 2.*tab"),
        ('a: "C:\\Users\\me"', "single quotes"),
        ("a: [1, 2\nb: 3", "opens on line 1"),
        ("a: “x”", "curly"),
        ("a: 1\n---\nb: 2", "second YAML document"),
        ("a: !!python/object/apply:os.getcwd []", "tag"),
        ("a: &a [*a]", "alias"),
        ("[1]: 2", "key must be text"),
        ("a: 1\nb: \x07", "line 2.*character"),
        ("[" * 60, "nesting"),
        (LAUGHS, "copied by aliases"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse_yaml(text, "s.yaml")
    assert caught.value.file == "s.yaml"


def test_dump_is_readable():
    data = {"a": {"b": [1, 1e-6], "c": "NO"}, "links": [{"between": [0, 1], "delay": "80ms"}]}
    expected = 'a:\n  b: [1, 1.0e-06]\n  c: "NO"\nlinks:\n  - between: [0, 1]\n    delay: 80ms\n'
    assert dump_yaml(data) == expected
