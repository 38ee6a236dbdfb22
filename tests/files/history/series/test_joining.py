"""Several files are one mote each, or one period each."""

import pytest

from ehgw.errors import InputError
from ehgw.files.history import read_history
from tests.files.history.field import (
    MOTES,
    assert_clean,
    flags,
    one_mote,
    wide,
    write,
)


@pytest.mark.parametrize("header", [None, "time,value", "time,temperature"])
@pytest.mark.parametrize("name", ["{}.csv", "{}/temperature.txt"])
def test_each_file_of_a_folder_may_be_a_mote(tmp_path, header, name):
    for index, mote in enumerate(MOTES):
        write(tmp_path / name.format(mote), one_mote(index, header))
    for other in ("README.txt", "._hall.csv", "plan.png"):
        write(tmp_path / other, ["no table"])
    assert_clean(read_history([tmp_path]))


def test_files_whose_headers_name_their_motes_keep_those_names_and_their_order(tmp_path):
    paths = [write(tmp_path / f"{9 - n}.csv", one_mote(n, f"time,{mote}")) for n, mote in enumerate(MOTES)]
    assert_clean(read_history(paths))


def test_files_of_one_mote_with_several_quantities_ask_for_one(tmp_path):
    for index, mote in enumerate(MOTES):
        write(tmp_path / f"{mote}.dat", one_mote(index, "time,temp,volts", ",2.9"))
    with pytest.raises(InputError, match="'temp', 'volts' with --value-column"):
        read_history([tmp_path])
    assert_clean(read_history([tmp_path], flags("--value-column", "temp")))


@pytest.mark.parametrize("overlap", [0, 40])
def test_files_of_successive_periods_are_joined(tmp_path, overlap):
    header, *rows = wide()
    write(tmp_path / "march.csv", [header, *rows[: 60 + overlap]])
    write(tmp_path / "april.csv", [header, *rows[60:]])
    assert_clean(read_history([tmp_path]))
