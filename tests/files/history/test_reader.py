"""Limits, progress, and recordings from real networks."""

import gzip

import numpy as np
import pytest

from ehgw.errors import InputError
from ehgw.files.history import ReadOptions, limits, read_history, sheets
from tests import needs
from tests.files.history.field import (
    TIMES,
    VALUES,
    assert_clean,
    flags,
    iso,
    long,
    noted,
    read,
    refusal,
    wide,
    write,
)

DATA = needs.SHARED / "data"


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


def test_too_many_lines_are_refused_by_their_count(tmp_path):
    (path := tmp_path / "h.csv.gz").write_bytes(gzip.compress(b"0\n" * (limits.MAX_FILE_CELLS + 1000), 1))
    with pytest.raises(InputError, match="too many cells"):
        read_history([path])


def test_too_many_motes_and_too_long_a_line_are_refused(tmp_path):
    rows = [f"{1.7e9 + n},m{n},1.5" for n in range(limits.MAX_MOTES + 1)]
    assert "limit of 10,000" in refusal(tmp_path, ["time,mote,value", *rows])
    assert "line 3: longer" in refusal(tmp_path, [*wide()[:2], "1," * limits.MAX_LINE_CHARS])


def test_progress_rises_to_one_while_a_file_is_read(tmp_path):
    rows = [f"{1.7e9 + n}," + "1.5," * 99 + "2" for n in range(2000)]
    shares = []
    read_history([write(tmp_path / "h.csv", rows)], progress=shares.append)
    assert shares == sorted(shares) and len(set(shares)) > 3 and shares[-1] == 1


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


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize(
    ("words", "kept"),
    [
        (("--since", iso(TIMES[80])), np.s_[80:, :]),
        (("--until", iso(TIMES[40])), np.s_[:40, :]),
        (("--only", "sh*"), np.s_[:, 2:]),
    ],
)
def test_only_what_the_flags_keep_counts_towards_the_limit(tmp_path, monkeypatch, layout, words, kept):
    monkeypatch.setattr(sheets, "MAX_FILE_CELLS", VALUES.size // 3)
    assert "too many cells" in refusal(tmp_path, layout())
    history = read_history([tmp_path / "history.csv"], flags(*words))
    np.testing.assert_array_equal(history.values, VALUES[kept])


def test_a_step_far_finer_than_the_data_is_warned_of(tmp_path):
    assert noted(read(tmp_path, wide(), step_s=10), "far finer than the data, whose readings are 10 minutes")
    assert not noted(read(tmp_path, wide(), step_s=300), "far finer")
