"""Fuzzes the readers of TOML and JSON: `python -m tests.fuzz.documents -max_total_time=180`."""

import tomllib
from contextlib import suppress

from ehgw.errors import InputError
from ehgw.files.syntax import load_json, load_toml
from tests.fuzz.engine import fuzz


def check(data):
    """A message or a value; and the guards before the parser refuse no ordinary TOML."""
    text = data[:300].decode(errors="replace")
    with suppress(InputError):
        load_json(text, "file")
    try:
        load_toml(text, "file")
    except InputError as error:
        with suppress(ValueError):
            tomllib.loads(text)
            assert "dotted parts" in str(error)


if __name__ == "__main__":
    fuzz(check)
