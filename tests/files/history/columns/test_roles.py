"""The columns of motes and of readings are found, or asked for."""

from datetime import timedelta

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
    noted,
    read,
    readings,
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


def test_a_mote_may_be_told_by_several_columns(tmp_path):
    rows = [f"{iso(t)},pi{MOTES.index(m) // 2},{MOTES.index(m) % 2},{v}" for t, m, v in readings()]
    lines, motes = ["time,host,probe,temp", *rows], ("pi0.0", "pi0.1", "pi1.0")
    assert_clean(history := read(tmp_path, lines), motes)
    assert noted(history, "the motes from 'host', 'probe', and their readings from 'temp'")
    assert_clean(read(tmp_path, lines, mote_column="host,probe"), motes)
    assert_clean(read(tmp_path, lines, motes=("*.1",)), motes[1:2], VALUES[:, 1:2])


def test_a_column_that_changes_within_a_mote_does_not_split_it(tmp_path):
    gateways = np.random.default_rng(0).choice(["east", "west"], VALUES.size)
    rows = [f"{row},{gateway}" for row, gateway in zip(long(None), gateways, strict=True)]
    assert_clean(read(tmp_path, ["time,sensor,value,gateway", *rows, *(row + "2" for row in rows[:90])]))


def staggered(label):
    return [
        f"{iso(t + timedelta(seconds=7 * MOTES.index(m)))},{label(m)},{v},{50 + v}" for t, m, v in readings()
    ]


def test_motes_on_their_own_clocks_are_found_under_any_heading(tmp_path):
    lines = ["time,wo,temp,hum", *staggered(str)]
    assert "--value-column" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, value_columns=("temp",)))


@pytest.mark.parametrize("by_mote", [False, True])
def test_numbers_that_take_turns_under_an_unknown_heading_are_asked_about(tmp_path, by_mote):
    rows = staggered(lambda mote: 700 + MOTES.index(mote))
    lines = ["time,tx,temp,hum", *(sorted(rows, key=lambda row: row[21:24]) if by_mote else rows)]
    assert "--mote-column tx" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, mote_column="tx", value_columns=("temp",)), ("700", "701", "702"))


@pytest.mark.parametrize(
    "lines",
    [
        long("time,mote,type,value", "{time},{mote},temp,{value}") + long(None, "{time},{mote},rh,50"),
        long("time,entity,value", "{time},{mote}_temp,{value}") + long(None, "{time},{mote}_rh,50"),
        wide(number="{},50".format, header=("time", *(f"{mote} Temp (°C),{mote} RH (%)" for mote in MOTES))),
        wide(number="{},50".format, header=("time", *(f"{mote}Temp,{mote}Hum" for mote in MOTES))),
    ],
)
def test_motes_with_several_quantities_ask_for_one(tmp_path, lines):
    assert "several quantities" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, value_columns=("temp",)))
    assert len(read(tmp_path, lines, motes=("*",)).motes) == 2 * len(MOTES)


@pytest.mark.parametrize(
    "names", [("Temperature", "Humidity", "Dew point"), ("in (°C)", "in (%)", "out (°C)")]
)
def test_one_loggers_quantities_are_not_taken_for_motes(tmp_path, names):
    assert "several quantities" in refusal(tmp_path, wide(header=("time", *names)))


@pytest.mark.parametrize("event", [",,,,Door open", ",Power failure,,,"])
def test_rows_of_events_are_no_part_of_the_grid(tmp_path, event):
    header, *rows = (line + "," for line in wide())
    events = [iso(moment + timedelta(seconds=431)) + event for moment in (TIMES[40], TIMES[-1])]
    assert_clean(read(tmp_path, [header + "Event", *rows[:41], events[0], *rows[41:], events[1]]))
