"""The flags of every command that reads a history."""

import pytest

from ehgw.files.history import ReadOptions
from tests.files.history.field import flags


def test_flags_become_options():
    assert flags() == ReadOptions()
    assert flags("--missing", "none", "--no-header").missing == ()
    assert flags("--missing=-1", "--missing", "0", "--since", "1970-01-01T02:00+01:00") == ReadOptions(
        missing=(-1, 0), since_unix_s=3600
    )


@pytest.mark.parametrize(
    "words", [("--step", "0"), ("--step", "nan"), ("--since", "today"), ("--missing", "x")]
)
def test_a_bad_flag_is_bad_input(words):
    with pytest.raises(SystemExit, match="2"):
        flags(*words)
