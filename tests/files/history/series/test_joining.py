"""Several files are one mote each, or one period each."""

import pytest

from ehgw.errors import InputError
from ehgw.files.history import read_history
from tests.files.history.field import (
    MOTES,
    TIMES,
    VALUES,
    assert_clean,
    flags,
    iso,
    long,
    noted,
    one_mote,
    read,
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


@pytest.mark.parametrize(
    "name",
    ["{mote}_export_2026031{n}1200.csv", "{mote} ({n}).csv", "{mote}-{n}.csv", "2026-03-1{n}/{mote}.csv"],
)
def test_several_exports_of_each_mote_are_joined(tmp_path, name):
    for index, mote in enumerate(MOTES):
        header, *rows = one_mote(index, "time,temp")
        for n, part in enumerate((rows[: 50 + index], rows[40:])):
            write(tmp_path / name.format(mote=mote, n=n + 1), [header, *part])
    assert_clean(read_history([tmp_path]))
    assert_clean(read_history([tmp_path], flags("--only", "shed")), MOTES[2:], VALUES[:, 2:])


def test_a_mote_keeps_its_name_when_the_flags_leave_it_alone(tmp_path):
    write(tmp_path / "hall.csv", one_mote(0, "time,temp"))
    write(tmp_path / "shed.csv", one_mote(2, "time,temp")[:50])
    history = read_history([tmp_path], flags("--since", iso(TIMES[60])))
    assert_clean(history, MOTES[:1], VALUES[60:, :1], TIMES[60])


def test_files_that_describe_the_motes_are_passed_over_and_named(tmp_path):
    write(tmp_path / "readings.csv", wide())
    write(tmp_path / "places.csv", ["mote,x,y", *(f"{mote},1.5,2.5" for mote in MOTES)])
    write(tmp_path / "service.csv", ["date,height", "2019-05-01,2.5", "2021-06-01,3.5", "2022-06-01,3.0"])
    write(tmp_path / "tomorrow.csv", wide()[:1])
    assert_clean(history := read_history([tmp_path]))
    assert all(noted(history, name) for name in ("places.csv", "service.csv", "tomorrow.csv"))
    with pytest.raises(InputError, match=r"places\.csv"):
        read_history([tmp_path / "readings.csv", tmp_path / "places.csv"])


@pytest.mark.parametrize("slip", ["KÜCHE", "Ku\u0308che", "küche", "Küche.", "\x1b[32mKüche\x1b[0m"])
def test_a_stray_spelling_neither_splits_a_mote_nor_takes_its_id(tmp_path, slip):
    lines = [line.replace("hall", "Küche") for line in long()]
    lines[1] = lines[1].replace("Küche", slip)
    history = read(tmp_path, lines)
    assert_clean(history, ("Kuche", *MOTES[1:]))
    assert history.names == {"Kuche": "Küche"}


def test_spellings_that_are_read_at_once_stay_two_motes_and_are_named(tmp_path):
    history = read(tmp_path, [line.replace("m02", "HALL") for line in long()])
    assert_clean(history, ("hall", "HALL", "shed"))
    assert noted(history, "Kept 'HALL' apart from 'hall'")
