"""Names become valid ids."""

import pytest

from ehgw.files.history import read_history
from tests.files.history.field import (
    assert_clean,
    noted,
    read,
    unix,
    wide,
    write,
)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_ids(tmp_path, encoding, end):
    path = write(tmp_path / "h.csv", wide(header=("time", "Küche (°C)", "m02", "shed")), encoding, end)
    history = read_history([path])
    assert_clean(history, ("Kuche_C", "m02", "shed"))
    assert noted(history, "'Küche (°C)' the id Kuche_C")


def test_ids_that_are_numbers_keep_their_zeros(tmp_path):
    ids = ("001", "002", "010")
    assert_clean(read(tmp_path, wide(unix, header=("time", *ids))), ids)


def test_names_become_distinct_ids_and_valid_ones_are_kept(tmp_path):
    assert read(tmp_path, wide(header=("time", "a b", "a_b", "a_b"))).motes == ("a_b_2", "a_b", "a_b_3")
    assert read(tmp_path, wide(header=("time", "%", "x" * 70, "x" * 71))).motes == (
        *("mote", "x" * 64, "x" * 62 + "_2"),
    )


def test_names_in_any_script_get_readable_ids_and_are_kept(tmp_path):
    names = {"Lazienka": "Łazienka", "Soren": "Søren", "Podval": "Подвал"}
    history = read(tmp_path, wide(header=("time", *names.values())))
    assert history.motes == tuple(names) and history.names == names
