"""TOML and JSON files that are wrong get their cause in a user's words, and in little memory."""

import tracemalloc

import pytest

from ehgw.errors import InputError
from ehgw.files.document import Schema, read_json, read_toml


class Sample(Schema):
    site: str = ""
    size: float = 0.0
    rows: list[list[float]] | None = None


def refusal(folder, name, text):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=name) as caught:
        (read_toml if name.endswith("toml") else read_json)(folder / name, Sample)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.toml", '\nsite =\u00a0"x"', "no-break space (U+00A0) stands here; delete it"),
        ("a.toml", '\u200bsite = "x"', "zero width space"),
        ("a.toml", "site = “x”", "curly quote"),
        ("a.toml", "size = –1", "no plain minus"),
        ("a.toml", "size = null", "leave the key out (at line 1, column 8)"),
        ("a.toml", "size = True", "lower case"),
        ("a.toml", "size = true", "found true"),
        ("a.toml", "site = barn", "must stand in quotes"),
        ("a.toml", "site = 2026-03-01", "found 2026-03-01"),
        ("a.toml", "size = 1,5", "decimal point"),
        ("a.toml", 'site = """\n"""\nsize = ' + "9" * 5000, "line 3: a number of 5,000 digits"),
        ("a.toml", "size = 0x" + "f" * 5000, "digits is too large"),
        ("a.toml", "rows = " + "[" * 5000, "nested too deeply"),
        ("a.json", '{"size":\u00a01}', "no-break space"),
        ("a.json", '{"size": ' + "9" * 5000 + "}", "line 1: a number of 5,000 digits"),
        ("a.json", '{"size": ' + "9" * 1000 + "}", "found a number of 1,000 digits"),
        ("a.json", '{"size": null}', "size: should be a valid number, found null"),
        ("a.json", "null", "should be a table of keys and values, found null"),
        ("a.json", " \n", "the file is empty"),
    ],
    ids=lambda value: value[:24],
)
def test_a_slip_is_named(tmp_path, name, text, cause):
    assert cause in refusal(tmp_path, name, text)


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("a.toml", lambda: "a." * 100_000 + "a = 1", "dotted parts"),
        ("a.toml", lambda: "[" + '"a" . ' * 20_000 + "a]", "dotted parts"),
        ("a.toml", lambda: "".join(f"k{n}.a.a.a.a.a.a.a.a=1\n" for n in range(32_000)), "250,000 tables"),
        ("a.toml", lambda: "rows = [" + "1," * 600_001 + "]", "600,000 values"),
        ("a.json", lambda: '{"rows": [' + "[]," * 600_000 + "[]]}", "500,000 lists"),
        ("a.json", lambda: '{"rows": [[' + "null," * 200_000 + "1]]}", "rows[0][0]: should be"),
    ],
)
def test_a_file_that_would_swell_when_parsed_is_refused_in_little_memory(tmp_path, name, make, cause):
    text = make()
    tracemalloc.start()
    message = refusal(tmp_path, name, text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert cause in message and peak < 80 * 2**20


def test_dots_and_digits_in_texts_and_comments_are_free(tmp_path):
    site = "a." * 50 + "9" * 500
    (path := tmp_path / "a.toml").write_text(f"# {site}\nsite = '{site}'")
    assert read_toml(path, Sample).site == site
