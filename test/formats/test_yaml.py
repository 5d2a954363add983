"""YAML as people write and save it."""

import math
import os

import pytest

from dkf_seek_ros.common import limits
from dkf_seek_ros.common.errors import InputError
from dkf_seek_ros.formats.yaml_file import as_yaml, parse_yaml, read_yaml

CLEAN = """\
steps: 10
fleet:
  robots:
    - name: alpha
      start: [-1.5, 2]
  note: two words
"""
DATA = {"steps": 10, "fleet": {"robots": [{"name": "alpha", "start": [-1.5, 2]}], "note": "two words"}}
FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": ("# Müller… 5 µm\n" + CLEAN).encode("cp1252"),
    "cp1251": ("# Утечка\n" + CLEAN).encode("cp1251"),
    "cp932": ("# 表示ソ\n" + CLEAN).encode("cp932"),
    "stray byte": "# é ".encode() + b"\xe9\n" + CLEAN.encode(),
    "emoji": "# 👩‍🔬 it’s “fine”\n" + CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "trailing blanks": CLEAN.replace("\n", " \t\n") + "\t\n\n",
    "document markers": "---\n" + CLEAN + "---\n",
    "code fence": "```yaml\n" + CLEAN + "```\n",
    "tabs throughout": CLEAN.replace("      ", "\t\t  ").replace("    ", "\t\t").replace("\n  ", "\n\t"),
    "one tab": CLEAN.replace("  note", "\tnote"),
    "tab after key": CLEAN.replace(": ", ":\t"),
    "no-break spaces": CLEAN.replace("  ", "\u00a0\u00a0").replace(": ", ":\u00a0"),
    "smart quotes": CLEAN.replace("alpha", "“alpha”").replace("two words", "‘two words’"),
    "typographic minus": CLEAN.replace("-1.5", "−1.5"),
    "zero-width space": CLEAN.replace("steps", "steps\u200b"),
}


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "my.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_yaml(path)

    return load


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_data(load, form):
    assert load(FORMS[form])[0] == DATA


def test_lines_of_keys_and_items(load):
    lines = load("# title\r\n" + CLEAN)[1]
    assert lines[("steps",)] == 2
    assert lines[("fleet", "robots")] == 4
    assert lines[("fleet", "robots", 0)] == 5
    assert lines[("fleet", "robots", 0, "start", 1)] == 6


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *{
            "1e14": 1e14,
            "1e-05": 1e-5,
            "+.5": 0.5,
            "1.": 1.0,
            ".5e3": 500.0,
            "010": 10,
            "0x10": 16,
            "-.inf": -math.inf,
        }.items(),
        *{"True": True, "false": False, "~": None, "": None, "'1'": "1", "!!str 1": "1"}.items(),
        *((text, text) for text in ("no", "on", "y", "1:30", "2024-03-01", "1,5", "1_0", "it’s", "a\u00a0b")),
        ("'a\t“b”'", "a\t“b”"),
    ],
)
def test_scalars(text, value):
    parsed = parse_yaml(text, "--set a")
    assert parsed == value
    assert type(parsed) is type(value)


def test_a_plug_ins_name_needs_no_quotes_between_braces():
    assert parse_yaml("{policy: mine.py:Mine}", "text") == {"policy": "mine.py:Mine"}


def test_long_lines_are_written_so_that_they_read_back():
    data = {"topic": {f"key of several words {number}": "a value of several words" for number in range(30)}}
    assert parse_yaml(as_yaml(data), "text") == data


def test_aliases_are_copies_and_merges_yield_to_own_keys():
    data = parse_yaml("a: &base {x: 1, y: [2]}\nb: {x: 5, <<: *base}\nc: *base\n", "text")
    data["c"]["y"].append(3)
    assert data == {"a": {"x": 1, "y": [2]}, "b": {"x": 5, "y": [2]}, "c": {"x": 1, "y": [2, 3]}}


def chain(link):
    return "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{link.format(n)}]\n" for n in range(40))


BAD = {
    "twice": ("a: 1\nb: 2\na: 3\n", r"line 3: the key 'a' is given twice \(first on line 1\)"),
    "cut off": ("a: 1\nb: [1, 2\n", "line 3: not valid YAML.*starts on line 2"),
    "indent": ("a:\n  b: 1\n   c: 2\n", "line 3: not valid YAML"),
    "code": ("a: !!python/object/apply:os.getcwd []\n", "line 1: the tag .* is not supported"),
    "two documents": ("a: 1\n---\nb: 2\n", "line 2: a second document"),
    "loop": ("a: &a [*a]\n", "line 1: .*no complete anchor"),
    "list as key": ("[a]: 1\n", "line 1: a key must be a name"),
    "merge": ("a: {<<: 1}\n", "line 1: `<<` takes a mapping"),
    "tab of unknown width": ("a:\n  b:\n\tc: 1\n", "line 3: tabs and spaces are mixed"),
    "deep": ("[" * 100, "nested too deeply"),
    "very deep": ("[" * 100_000, "nest"),
    "deep by aliases": (chain("*a{0}"), "nested too deeply"),
    "wide by aliases": (chain("*a{0}, " * 30), "too many values"),
    "large": ("#" * (limits.MAX_YAML_BYTES + 1), "the limit is 4,000,000"),
    "binary": (b"a: 1\n\x00\x01\x02" + b"text" * 9, "line 2: binary data"),
    "half a character": (CLEAN.encode("utf-16")[:-1], "cut off"),
    "empty": ("", "empty"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_files_are_named_with_line_and_cause(load, case):
    content, cause = BAD[case]
    with pytest.raises(InputError, match=rf"my\.yaml.*{cause}"):
        load(content)


def test_a_value_on_the_command_line_has_no_line_number():
    with pytest.raises(InputError, match=r"^--set a: not valid YAML"):
        parse_yaml("[1, 2", "--set a")


def test_things_that_are_no_files(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("pipe", "a pipe"), ("absent", "no such file"), (".", "a folder")):
        with pytest.raises(InputError, match=cause):
            read_yaml(tmp_path / name)
