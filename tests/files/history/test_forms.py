"""However a table is written down, it gives the history of the clean file."""

import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from ehgw.files.history import read_history
from tests.files.history.field import (
    MOTES,
    START,
    STEP_S,
    TIMES,
    VALUES,
    assert_clean,
    iso,
    long,
    noted,
    read,
    readings,
    refusal,
    wide,
    write,
)

UNNAMED = ("column2", "column3", "column4")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def comma(value):
    return str(value).replace(".", ",")


def spaced(moment):
    return moment.strftime("%Y-%m-%d %H:%M:%S")


HEADER, *ROWS = wide()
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


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_every_encoding_gives_the_same_ids(tmp_path, encoding, end):
    path = write(tmp_path / "h.csv", wide(header=("time", "Küche (°C)", "m02", "shed")), encoding, end)
    history = read_history([path])
    assert_clean(history, ("Kuche_C", "m02", "shed"))
    assert noted(history, "'Küche (°C)' the id Kuche_C")


TIME_FORMS = {
    **{
        form: lambda moment, form=form: moment.strftime(form)
        for form in (
            *("%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S UTC", "%Y-%m-%dT%H:%M:%S,000Z", "%Y/%m/%d %H:%M:%S"),
            *(
                "%d/%m/%Y %H:%M",
                "%m/%d/%Y %I:%M:%S %p",
                "%d.%m.%Y %H:%M",
                "%d.%m.%y, %H:%M",
                "%d-%b-%y %H:%M",
            ),
            *("%B %d, %Y %I:%M%p", "%a %b %d %H:%M:%S %Y", "%a, %d %b %Y %H:%M:%S GMT", "%H:%M %d-%m-%Y"),
            *("%Y%m%d%H%M", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ"),
        )
    },
    "an offset": lambda moment: moment.astimezone(timezone(timedelta(hours=-7))).isoformat(),
    "summer time": lambda t: t.astimezone(timezone(timedelta(hours=t.day - 11))).strftime(
        "%Y/%m/%d %H:%M %z"
    ),
    "Unix seconds": lambda moment: f"{moment.timestamp():.0f}",
    "Unix seconds with a decimal comma": lambda moment: f"{moment.timestamp():.0f},00",
    "Unix milliseconds": lambda moment: f"{moment.timestamp():.0f}000",
    "Unix microseconds": lambda moment: f"{moment.timestamp():.0f}000000",
    "Unix nanoseconds": lambda moment: f"{moment.timestamp():.0f}000000000",
    "a spreadsheet's days": lambda moment: f"{moment.timestamp() / 86400 + 25569:.8f}",
}


@pytest.mark.parametrize("form", TIME_FORMS)
def test_every_way_to_write_a_time_gives_the_same_times(tmp_path, form):
    assert_clean(read(tmp_path, wide(TIME_FORMS[form], delimiter=";")))


@pytest.mark.parametrize(
    ("names", "form"), [("Date,Time", "%d/%m/%Y,%H:%M"), ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M")]
)
def test_a_time_may_take_several_columns(tmp_path, names, form):
    assert_clean(read(tmp_path, wide(lambda moment: moment.strftime(form), header=(names, *MOTES))))


@pytest.mark.parametrize(("name", "per_s"), [("t", 1), ("millis", 1000), ("time (min)", 1 / 60)])
def test_elapsed_times_are_in_the_unit_that_their_name_gives(tmp_path, name, per_s):
    lines = wide(lambda moment: f"{(moment - START).total_seconds() * per_s:.0f}", header=(name, *MOTES))
    assert_clean(read(tmp_path, lines), start=EPOCH)


def test_times_of_day_run_on_past_midnight(tmp_path):
    history = read(tmp_path, wide(lambda moment: moment.strftime("%H:%M:%S")))
    assert_clean(history, start=EPOCH + timedelta(hours=18))


@pytest.mark.parametrize("time", [iso, TIME_FORMS["Unix seconds"]])
def test_columns_with_no_header_are_named_by_number(tmp_path, time):
    assert_clean(read(tmp_path, ["A title", *wide(time, header=None)]), UNNAMED)


def test_ids_that_are_numbers_keep_their_zeros(tmp_path):
    ids = ("001", "002", "010")
    assert_clean(read(tmp_path, wide(TIME_FORMS["Unix seconds"], header=("time", *ids))), ids)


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


def test_names_become_distinct_ids_and_valid_ones_are_kept(tmp_path):
    assert read(tmp_path, wide(header=("time", "a b", "a_b", "a_b"))).motes == ("a_b_2", "a_b", "a_b_3")
    assert read(tmp_path, wide(header=("time", "温度", "x" * 70, "x" * 71))).motes == (
        *("mote", "x" * 64, "x" * 62 + "_2"),
    )


def test_thousands_are_told_from_decimals_by_any_cell_that_shows_the_mark(tmp_path):
    values = np.abs(VALUES * 100).round() + 1000
    values[-1, -1] = 1000.5
    lines = wide(number=lambda v: f"{v:,g}".translate({44: 46, 46: 44}), delimiter=";", values=values)
    assert_clean(read(tmp_path, lines), values=values)


@pytest.mark.parametrize("header", [["time,hall"], []])
def test_two_columns_of_whole_numbers_are_not_one_with_a_decimal_comma(tmp_path, header):
    rows = [f"{moment.timestamp():.0f},{row}" for row, moment in enumerate(TIMES)]
    assert read(tmp_path, header + rows).values[:, 0].tolist() == list(range(len(TIMES)))


def test_one_name_above_decimal_commas_is_one_column(tmp_path):
    history = read(tmp_path, ["hall", *map(comma, VALUES[:, 0])], step_s=STEP_S)
    assert_clean(history, MOTES[:1], VALUES[:, :1], EPOCH)


def test_a_doubtful_decimal_mark_is_asked_for(tmp_path):
    values = np.abs(VALUES * 100).round() + 1000
    lines = wide(number=lambda value: f'"{value:,g}"', values=values)
    assert "line 2" in (message := refusal(tmp_path, lines)) and "--decimal" in message
    assert_clean(read(tmp_path, lines, decimal="point"), values=values)
    assert_clean(read(tmp_path, lines, decimal="comma"), values=values / 1000)


@pytest.mark.parametrize(("form", "order"), [("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy"), ("%y/%m/%d", "ymd")])
def test_a_doubtful_date_order_is_asked_for(tmp_path, form, order):
    earlier = timedelta(days=5)
    lines = wide(lambda moment: (moment - earlier).strftime(form + " %H:%M"))
    assert "--date-order" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, date_order=order), start=START - earlier)


def test_a_table_with_no_times_asks_for_its_step(tmp_path):
    lines = [line.split(",", 1)[1] for line in wide()]
    assert "--step" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, step_s=STEP_S), start=EPOCH)


def test_a_first_row_that_may_be_ids_or_readings_is_asked_about(tmp_path):
    lines = ["1,2,3", *(row.split(",", 1)[1] for row in ROWS)]
    assert "--header" in refusal(tmp_path, lines, step_s=STEP_S)
    assert_clean(read(tmp_path, lines, step_s=STEP_S, header=True), ("1", "2", "3"), start=EPOCH)
    assert read(tmp_path, lines, step_s=STEP_S, header=False).values[0].tolist() == [1, 2, 3]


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


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "no table"),
        ([HEADER], "no table"),
        (['{"readings": "none"}'], "no table"),
        (["PK\3\4 a spreadsheet"], "not a text file"),
        (wide(number=comma), "decimal commas"),
        (wide(number=lambda _: "unavailable"), "no readings"),
        (wide(lambda _: iso(START)), "at one time"),
        (wide(lambda moment: f"week {moment.minute}"), "line 2: 'week 0' is no time"),
        (wide(number=lambda value: f"{value} {'kW' if value > 0 else 'W'}"), "changes its unit"),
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
