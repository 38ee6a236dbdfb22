"""However times are written, they give the same grid."""

from datetime import timedelta, timezone

import pytest

from ehgw.files.history import read_history
from tests.files.history.field import (
    EPOCH,
    MOTES,
    START,
    STEP_S,
    assert_clean,
    read,
    refusal,
    wide,
    write,
)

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
            *("%B %d, %Y at %I:%M%p", "%Y年%m月%d日 %H:%M", "%d.%m.%Y %H.%M", "%d. März %Y, %H:%M Uhr"),
            *("%a %b %d %Y %T GMT+0000 (Coordinated Universal Time)", "%d%b%Y %T", "%Y-%m-%d_%H-%M-%S"),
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


def counted_to_24(moment):
    day = moment - timedelta(seconds=1)
    return f"{day:%Y%m%d},{int(f'{moment:%H%M}') or 2400}"


SPREAD = {
    "#YY,MM,DD,hh,mm": "%Y,%m,%d,%H,%M",
    "YEAR,MO,DY,HR,MN": "%Y,%-m,%-d,%-H,%-M",
    "Tag,Monat,Jahr,Stunde,Minute": "%d,%m,%y,%H,%M",
    "Year,DOY,Time": "%Y,%j,%H%M",
    "year,month,day,time": "%Y,%m,%d,%H:%M",
    "date,hour,minute": "%F,%-H,%-M",
    "Date,Hour (UTC)": "%m/%d/%Y,%H%M",
    "UTC_DATE,UTC_TIME": "%Y%m%d,%H%M%S",
    "Date,Time": "%d/%m/%Y,%H.%M.%S",
    "time,date": "%I:%M %p,%F 00:00:00",
    "YYYYMMDD,HHMM": counted_to_24,
}


@pytest.mark.parametrize("names", SPREAD)
def test_the_parts_of_a_time_are_known_by_their_names(tmp_path, names):
    form = SPREAD[names]
    spell = form if callable(form) else lambda moment: moment.strftime(form)
    assert_clean(read(tmp_path, wide(spell, header=(names, *MOTES))))


@pytest.mark.parametrize("form", ["%Y,%m,%d,%H,%M", "%Y,%m,%d,%H,%M,%S", "7,%Y,%j,%-H%M", "%Y%m%d,%H%M"])
def test_the_parts_of_a_time_are_known_with_no_header(tmp_path, form):
    first = form.count(",") + 2
    history = read(tmp_path, wide(lambda moment: moment.strftime(form), header=None))
    assert_clean(history, tuple(f"column{first + n}" for n in range(len(MOTES))))


def test_the_parts_of_a_time_may_be_named_by_the_user(tmp_path):
    lines = wide(lambda moment: moment.strftime("%j,%Y,%H,%M"), header=("a,b,c,d", *MOTES))
    assert_clean(read(tmp_path, lines, time_column="b,a,c,d"))


def test_a_column_that_only_tells_the_time_again_is_no_mote(tmp_path):
    def times(moment):
        ticks, serial = (moment - START).total_seconds() * 1000 + 7, moment.timestamp() / 86400 + 25569
        return f"{moment:%F %T},{ticks:.0f},{serial}"

    assert_clean(read(tmp_path, wide(times, header=("time,ticks,serial date", *MOTES))))


def test_files_of_one_day_take_the_date_order_from_their_neighbours(tmp_path):
    header, *rows = wide(lambda moment: moment.strftime("%m/%d/%Y %H:%M"))
    for day in ("12", "13"):
        write(tmp_path / f"{day}.csv", [header, *(row for row in rows if row[3:5] == day)])
    assert_clean(read_history([tmp_path]))
