"""The columns of motes and of readings are found, or asked for."""

import numpy as np
import pytest

from tests.files.history.field import (
    MOTES,
    TIMES,
    UNNAMED,
    VALUES,
    assert_clean,
    iso,
    long,
    read,
    refusal,
    wide,
)


@pytest.mark.parametrize("header", ["time,node,temp", None])
def test_a_long_table_may_number_its_motes(tmp_path, header):
    assert_clean(read(tmp_path, long(header, "{time},{number},{value}")), ("1", "2", "3"))


@pytest.mark.parametrize("form", ["{}", "{}A"])
def test_hundreds_of_numbered_motes_are_not_taken_for_row_numbers_or_readings(tmp_path, form):
    motes = tuple(form.format(number) for number in range(900))
    rows = [f"{iso(moment)},{mote},1.5" for moment in TIMES[:3] for mote in motes]
    assert_clean(read(tmp_path, ["time,sensor,value", *rows]), motes, np.full((3, 900), 1.5))


def test_a_mote_called_room_that_reads_whole_numbers_is_asked_about(tmp_path):
    lines = wide(number="{:.0f}".format, header=("time", "room", "hall", "shed"), values=abs(VALUES).round())
    assert "--mote-column none" in refusal(tmp_path, lines)
    assert read(tmp_path, lines, mote_column="none").motes == ("room", "hall", "shed")


def test_a_quantity_column_keeps_temperature_and_humidity_apart(tmp_path):
    lines = long("time,mote,type,value", "{time},{mote},temp,{value}") + long(None, "{time},{mote},rh,50")
    assert_clean(read(tmp_path, lines, motes=("*.temp",)), tuple(f"{mote}.temp" for mote in MOTES))


def test_a_column_that_may_be_ids_or_readings_is_asked_about(tmp_path):
    lines = [f"{iso(moment)},{row % 3},{VALUES[row, 0]}" for row, moment in enumerate(TIMES)]
    assert "--mote-column 2" in refusal(tmp_path, lines)
    assert read(tmp_path, lines, mote_column="2").motes == ("0", "1", "2")
    assert read(tmp_path, lines, mote_column="none").motes == UNNAMED[:2]


def test_a_long_table_of_several_quantities_asks_for_one(tmp_path):
    lines = long("time,mote,volts,temp", "{time},{mote},2.{number},{value}")
    assert "'volts', 'temp' with --value-column" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, value_columns=("Temp",)))
    assert "is none of the columns" in refusal(tmp_path, lines, value_columns=("rh",))
