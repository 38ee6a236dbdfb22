"""Local times become UTC by the zone that the file or the user names."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.files.history.field import (
    MOTES,
    START,
    TIMES,
    assert_clean,
    flags,
    long,
    noted,
    read,
    refusal,
    spaced,
    wide,
)

BERLIN = ZoneInfo("Europe/Berlin")
CHANGES = {"spring": datetime(2026, 3, 28, 18, tzinfo=UTC), "autumn": datetime(2026, 10, 24, 18, tzinfo=UTC)}


def west(moment):
    return spaced(moment - timedelta(hours=5))


STATED = {
    "in the header": wide(west, header=('"Date Time, GMT-05:00"', *MOTES)),
    "in the header, short": wide(west, header=("time (UTC-5)", *MOTES)),
    "in the header, by abbreviation": wide(west, header=("Time (EST)", *MOTES)),
    "in the header, by place": wide(west, header=("Date/Time (America/Chicago)", *MOTES)),
    "in a comment": ["# Time zone: UTC-05:00", *wide(west)],
    "beside its name": ["Timezone,America/Bogota", *wide(west)],
    "under its name": ["latitude,utc_offset_seconds,timezone", "4.6,-18000,GMT-5", "", *wide(west)],
    "in the row of units": [wide()[0], "UTC-5,C,C,C", *wide(west)[1:]],
    "in a column": wide(lambda moment: f"{west(moment)},EST", header=("datetime,tz_cd", *MOTES)),
    "by a column of UTC": wide(lambda t: f"{west(t)},{spaced(t)}", header=("local time,time UTC", *MOTES)),
    "by Unix times": wide(lambda t: f"{west(t)},{t.timestamp():.0f}", header=("time,epoch", *MOTES)),
    "in each cell": wide(lambda moment: f"{west(moment)} EST"),
}


@pytest.mark.parametrize("form", STATED)
def test_a_zone_that_the_file_states_is_used(tmp_path, form):
    assert_clean(read(tmp_path, STATED[form]))


def test_the_report_says_which_zone_was_taken(tmp_path):
    assert noted(read(tmp_path, STATED["in the header"]), "in UTC-05:00")
    assert noted(read(tmp_path, wide(spaced)), "as UTC, since they name no zone")


@pytest.mark.parametrize(("name", "ending"), [("time", " IST"), ("time (IST)", "")])
def test_an_abbreviation_of_several_zones_is_asked_about(tmp_path, name, ending):
    lines = wide(lambda moment: spaced(moment + timedelta(hours=5.5)) + ending, header=(name, *MOTES))
    assert "--timezone" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, zone=flags("--timezone", "Asia/Kolkata").zone))


def in_berlin(lines, start, form="%F %T"):
    local = {f"{t:%FT%TZ}": (start + (t - START)).astimezone(BERLIN).strftime(form) for t in TIMES}
    return [lines[0], *(local[line[:20]] + line[20:] for line in lines[1:])]


ORDERS = {
    "as logged": lambda rows: rows,
    "newest first": lambda rows: rows[::-1],
    "sorted by local time": lambda rows: sorted(rows, key=lambda row: row[:19]),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("season", CHANGES)
def test_a_change_of_the_clocks_is_noticed_and_the_zone_undoes_it(tmp_path, season, layout, order):
    header, *rows = in_berlin(layout(), CHANGES[season])
    lines = [header, *ORDERS[order](rows)]
    assert "--timezone" in refusal(tmp_path, lines)
    history = read(tmp_path, lines, zone=BERLIN)
    if order == "newest first" and layout is long:
        history = type(history)(
            history.motes[::-1], history.unix_s, history.step_s, history.values[:, ::-1], []
        )
    assert_clean(history, start=CHANGES[season])


def test_abbreviations_carry_a_file_across_the_change(tmp_path):
    start = CHANGES["autumn"]
    assert_clean(read(tmp_path, in_berlin(wide(), start, "%d.%m.%Y %H:%M %Z")), start=start)


def test_an_hour_lost_on_another_night_is_only_a_gap(tmp_path):
    assert len(read(tmp_path, [line for line in wide(spaced) if " 02:" not in line]).unix_s) == len(TIMES)
