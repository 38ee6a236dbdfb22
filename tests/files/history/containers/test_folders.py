"""A folder stands for the tables in it."""

import pytest

from ehgw.errors import InputError
from ehgw.files.history import read_history
from tests.files.history.field import (
    assert_clean,
    one_mote,
    write,
)


def test_a_folder_is_read_in_natural_order(tmp_path):
    for index, mote in enumerate(("m1", "m2", "m10")):
        write(tmp_path / f"{mote}.csv", one_mote(index, None))
    assert_clean(read_history([tmp_path]), ("m1", "m2", "m10"))


def test_an_absent_file_and_an_empty_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_history([tmp_path / "absent.csv"])
    with pytest.raises(InputError, match="the folder has no file"):
        read_history([tmp_path])
