"""However a table is written down, it gives the history of the clean file."""

import random
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from ehgw.files.history import read_history
from tests.files.history.field import (
    EPOCH,
    HEADER,
    MOTES,
    ROWS,
    START,
    STEP_S,
    TIMES,
    UNNAMED,
    VALUES,
    assert_clean,
    comma,
    iso,
    long,
    noted,
    read,
    readings,
    refusal,
    spaced,
    unix,
    wide,
)

FORMS = {
    "clean": wide(),
    "semicolons and decimal commas": wide(number=comma, delimiter=";"),
    "semicolons and decimal points": wide(delimiter=";"),
    "tabs": wide(spaced, delimiter="\t"),
    "tabs and decimal commas": wide(number=comma, delimiter="\t"),
    "bars": wide(delimiter=" | "),
    "spaces": wide(number="{:8}".format, delimiter=" "),
    "spaces and decimal commas": wide(number=comma, delimiter=" "),
    "spaces, also inside the time": wide(spaced, delimiter=" "),
    "quoted decimal commas": wide(number=lambda value: f'"{comma(value)}"'),
    "units": wide(number="{} °C".format),
    "a typographic minus": wide(number=lambda value: str(value).replace("-", "−")),
    "negatives in brackets": wide(number=lambda value: f"({-value})" if value < 0 else str(value)),
    "wide digits": wide(number=lambda value: "".join(chr(ord(c) + 0xFEE0) for c in str(value))),
    "exponents": wide(number="{:.4E}".format),
    "Excel's hint": ["sep=;", *wide(delimiter=";")],
    "a title": ["Shed log, spring", "Exported,2026-04-01 10:00", "", *wide()],
    "a padded title": ["2026-04-01,,,", ",,,", *wide()],
    "a wordy title over spaces": ["The log of our three motes", *wide(delimiter=" ")],
    "a row of units": [HEADER, "UTC,°C,°C,°C", *ROWS],
    "a row of distinct units": [HEADER, "date,degC,degF,m/s", *ROWS],
    "a long title of pairs": [*(f"Setting{n}: {n}" for n in range(45)), *wide()],
    "a commented header": ["# logger 2.1", "# " + HEADER, *ROWS[:50], "# restarted", *ROWS[50:]],
    "a Campbell logger's four rows": [
        "TOA5,shed,CR1000,1,OS,prog,2,table",
        HEADER,
        "TS,C,C,C",
        ",Avg,Avg,Avg",
        *ROWS,
    ],
    "a wrapped name": ['"time\n(UTC)",hall,m02,shed', *ROWS],
    "no name for the times": [",".join(MOTES), *ROWS],
    "a blank name for the times": wide(header=("", *MOTES)),
    "empty rows": [HEADER, "", *ROWS[:9], ",,,", "  ", *ROWS[9:], ",,,"],
    "trailing delimiters": [line + "," for line in wide()],
    "a repeated header": [HEADER, *ROWS[:60], HEADER, *ROWS[60:]],
    "a footer": [*wide(), "Average,4.0,4.1,3.9"],
    "zeros from a power cut": [HEADER, *ROWS[:60], "\0" * 500 + ROWS[60], *ROWS[61:]],
    "a row number": ["," + HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS))],
    "a column of remarks": [HEADER + ",who", *(row + (",Al", ",Bo")[n % 2] for n, row in enumerate(ROWS))],
    "newest first": [HEADER, *ROWS[::-1]],
    "shuffled": [HEADER, *random.Random(1).sample(ROWS, len(ROWS))],
    "repeated rows": [HEADER, *ROWS, *ROWS[30:70]],
    "long": long(),
    "long, under other names": long("wann,wo,grad"),
    "long, in another order": long("temp,device,ts", "{value},{mote},{time}"),
    "long, with no header": long(None),
    "long, from a database": ["id," + long()[0], *(f"{n},{row}" for n, row in enumerate(long(None)))],
    "long, with a row that names no mote": [*long()[:9], f"{iso(START)},,1.5", *long()[9:]],
    "long, with units": long("time,mote,value,unit,rssi", "{time},{mote},{value},C,-7{number}"),
    "long, a mote at a time": ["t,where,temp", *sorted(long(None), key=lambda row: row.split(",")[1])],
    "long, each mote at its own second": ["time,mote,value"]
    + [f"{iso(t + timedelta(seconds=200 * MOTES.index(m)))},{m},{v}" for t, m, v in readings()],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_history(tmp_path, form):
    assert_clean(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize("time", [iso, unix])
def test_columns_with_no_header_are_named_by_number(tmp_path, time):
    assert_clean(read(tmp_path, ["A title", *wide(time, header=None)]), UNNAMED)


@pytest.mark.parametrize("header", [["time,hall"], []])
def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma(tmp_path, header):
    rows = [f"{moment.timestamp():.0f},{row}" for row, moment in enumerate(TIMES)]
    assert read(tmp_path, header + rows).values[:, 0].tolist() == list(range(len(TIMES)))


def test_one_name_above_decimal_commas_is_one_column(tmp_path):
    history = read(tmp_path, ["hall", *map(comma, VALUES[:, 0])], step_s=STEP_S)
    assert_clean(history, MOTES[:1], VALUES[:, :1], EPOCH)


def test_a_first_row_that_may_be_ids_or_readings_is_asked_about(tmp_path):
    lines = ["1,2,3", *(row.split(",", 1)[1] for row in ROWS)]
    assert "--header" in refusal(tmp_path, lines, step_s=STEP_S)
    assert_clean(read(tmp_path, lines, step_s=STEP_S, header=True), ("1", "2", "3"), start=EPOCH)
    assert read(tmp_path, lines, step_s=STEP_S, header=False).values[0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "the file is empty"),
        ([HEADER], "line 1 is a header, but no rows"),
        (['{"readings": "none"}'], "no table"),
        (["SQLite format 3\0"], "not a text file"),
        (["PK\3\4 a spreadsheet"], "damaged"),
        (["time,a,time,b", *(f"{iso(a)},1.5,{iso(b)},2.5" for a, b in pairwise(TIMES))], "different times"),
        (wide(number=comma), "decimal commas"),
        (wide(number=lambda _: "unavailable"), "no readings"),
        (wide(lambda _: iso(START)), "at one time"),
        (wide(lambda moment: f"week {moment.minute}"), "line 2: 'week 0' is no time"),
        (wide(number=lambda value: f"{value} {'V' if value > 0 else 'W'}"), "changes its unit"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, lines, cause):
    assert cause in refusal(tmp_path, lines)


def test_damaged_rows_and_cells_are_left_out_and_reported(tmp_path):
    lines = wide()
    lines[5] = lines[5] + lines[6]
    lines[9] = f'{iso(TIMES[8])},E4,{VALUES[8, 1]},"{VALUES[8, 2]}'
    lines.append(iso(TIMES[-1] + timedelta(seconds=STEP_S)) + ",1")
    (tmp_path / "torn.csv").write_text("\n".join(lines))
    history = read_history([tmp_path / "torn.csv"])
    expected = VALUES.copy()
    expected[4] = expected[8, 0] = np.nan
    assert_clean(history, values=expected)
    assert noted(history, "2 rows that cannot be read, first line 6") and noted(history, "line 10: 'E4'")
