"""Several files, folders, limits, flags, and recordings from real networks."""

import argparse

import numpy as np
import pytest

from ehgw.cli.flags import history as history_flags
from ehgw.errors import InputError
from ehgw.files.history import ReadOptions, limits, read_history
from tests import needs
from tests.files.history.field import (
    MOTES,
    TIMES,
    VALUES,
    assert_clean,
    iso,
    noted,
    read,
    refusal,
    wide,
    write,
)

DATA = needs.SHARED / "data"


def one_mote(index, header, extra=""):
    rows = [f"{iso(moment)},{value}{extra}" for moment, value in zip(TIMES, VALUES[:, index], strict=True)]
    return ([header] if header else []) + rows


def flags(*words):
    parser = argparse.ArgumentParser()
    history_flags.add_flags(parser)
    return history_flags.options(parser.parse_args(words))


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


def test_a_folder_is_read_in_natural_order(tmp_path):
    for index, mote in enumerate(("m1", "m2", "m10")):
        write(tmp_path / f"{mote}.csv", one_mote(index, None))
    assert_clean(read_history([tmp_path]), ("m1", "m2", "m10"))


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


def test_an_absent_file_and_an_empty_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read"):
        read_history([tmp_path / "absent.csv"])
    with pytest.raises(InputError, match="the folder has no file"):
        read_history([tmp_path])


@pytest.mark.parametrize("stray", ["1970-01-01T00:00:00Z", "2926-03-12T18:00:00Z"])
def test_a_stray_date_is_refused_with_the_flag_that_leaves_it_out(tmp_path, stray):
    lines = [*wide(), f"{stray},1,2,3"]
    message = refusal(tmp_path, lines)
    assert stray[:10] in message
    advice = message[message.index("--") :].split()[:2]
    assert_clean(read_history([tmp_path / "history.csv"], flags(*advice)))


def test_a_stray_date_within_the_limit_is_reported(tmp_path):
    assert noted(read(tmp_path, [*wide(), "2025-03-12T18:00:00Z,1,2,3"]), "no rows from 2025-03-12")


def test_a_step_too_short_for_the_limit_is_refused_with_one_that_fits(tmp_path):
    assert "give --step 1 or more" in refusal(tmp_path, wide(), step_s=0.001)


def test_too_many_cells_are_refused_before_any_is_read(tmp_path):
    path = write(
        tmp_path / "h.csv", ["1.5," * 999 + "1.5"] * 3 + ["1," * 999] * (limits.MAX_FILE_CELLS // 1000)
    )
    shares = []
    with pytest.raises(InputError, match="the limit is 10,000,000"):
        read_history([path], ReadOptions(step_s=1), shares.append)
    assert not shares


def test_too_many_motes_and_too_long_a_line_are_refused(tmp_path):
    rows = [f"{1.7e9 + n},m{n},1.5" for n in range(limits.MAX_MOTES + 1)]
    assert "limit of 10,000" in refusal(tmp_path, ["time,mote,value", *rows])
    assert "line 3: longer" in refusal(tmp_path, [*wide()[:2], "1," * limits.MAX_LINE_CHARS])


def test_progress_rises_to_one_while_a_file_is_read(tmp_path):
    rows = [f"{1.7e9 + n}," + "1.5," * 99 + "2" for n in range(2000)]
    shares = []
    read_history([write(tmp_path / "h.csv", rows)], progress=shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 3 and shares[-1] == 1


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


@needs.shared
@pytest.mark.parametrize(
    "name", ["beijing_pm25", "intel_lab_temperature", "roofnet_irradiance", "sdh_light", "sdh_temperature"]
)
def test_tidy_recordings_lose_no_reading(name):
    path = DATA / f"{name}.csv"
    np.testing.assert_array_equal(read_history([path]).values, np.genfromtxt(path, delimiter=",")[1:, 1:])


@needs.shared
def test_raw_recordings_are_read():
    def raw(pattern, *words):
        return read_history(list((DATA / "raw").glob(pattern)), flags(*words))

    beijing = raw("beijing*")
    assert beijing.motes[0] == "001001"
    np.testing.assert_array_equal(beijing.values, read_history([DATA / "beijing_pm25.csv"]).values[:1000])
    assert raw("intel*", "--step", "30").values.shape == (800, 52)
    assert raw("roofnet*").motes == ("PARENT", "IRRADIANCE", "SOLAROCV", "VBATT", "TEMP")
    room = raw("sdh*")
    assert noted(room, "744 readings of 579.27") and np.nanmax(room.values) < 30
    assert room.step_s == pytest.approx(5, rel=0.01)
