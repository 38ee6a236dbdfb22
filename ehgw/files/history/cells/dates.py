"""Dates and times of day as people write them."""

import re
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Literal

from ehgw.files.history.cells.zones import ABBREVIATIONS_S

Order = Literal["dmy", "mdy", "ymd"]
Moment = tuple[float, bool]
"""Seconds since 1970, and whether they are on a local clock, since the cell names no zone."""
DAY_S = 86_400

_LONGEST = 100
_CENTURY_TURNS_AT = 69  # two-digit years, as POSIX reads them
_MONTHS = (  # how they begin in English, German, Dutch, French, Spanish, Portuguese and Italian
    "jan jän ene gen|feb fév fev|mar mär mrz mrt maa|apr avr abr|may mai mei mag|jun juin giu|jul juil lug"
    "|aug aoû ago|sep set|oct okt out ott|nov|dec dez déc dic"
)
_MONTH_STARTS = [tuple(starts.split()) for starts in _MONTHS.split("|")]
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *", re.IGNORECASE)
_DATE = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_NAMED_DATE = re.compile(
    r"(?:(?P<before>[0-9]{1,4})[-/. ]*(?P<month>[a-zäéû]{3,10})"
    r"|(?P<first>[a-zäéû]{3,10})[-/. ]+(?P<day>[0-9]{1,2})(?![0-9]))[-/., ]*(?P<last>[0-9]{1,4})"
)
_CLOCK = re.compile(
    r"""T?(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>(?:[0-5][0-9]|60)(?:[.,][0-9]+)?))?
        (?:\s?(?P<half>[AaPp])\.?\s?[Mm]\.?)?
        (?:\ ?(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hour>[0-9]{1,2}):?(?P<zone_minute>[0-9]{2})?)?
        (?:\ ?(?P<zone>Z|UTC|MES?Z|MSK|[A-Z]{2,3}T))?""",
    re.VERBOSE,
)
_RESPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r" ?[(\[][A-Za-z][^()]*[)\]]$| Uhr$|(?<=[0-9])(?:st|nd|rd|th)\b| (?:at|de|um|à|@)(?= )", ""),
        (r"^\[(.*)\]$", r"\1"),
        (r"([0-9]+) ?[年년] ?([0-9]+) ?[月월] ?([0-9]+) ?[日일]", r"\1/\2/\3 "),
        (r"(?:上午|午前|오전) ?([0-9:]+)", r"\1 AM"),
        (r"(?:下午|午後|오후) ?([0-9:]+)", r"\1 PM"),
        (r"(?<=[0-9]{2}[ T_])([0-9]{1,2})[.-]([0-9]{2})[.-]([0-9]{2})$", r"\1:\2:\3"),
        (r"(?<=[0-9]{2} )([0-9]{1,2})[.h]([0-9]{2})$", r"\1:\2"),
        (r"(?<=/[0-9]{4}):", " "),
    )
]
_PLAIN = re.compile(r"[0-9]+[-/.][0-9]+[-/.][0-9]+(?: [0-9]+:[0-9:]+(?: [AP]M)?)?")


def read_date(cell: str, order: Order) -> Moment | None:
    """A date, with or without a time of day."""
    if cell[4:5] == "-" and cell[13:14] in ":":
        try:
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), moment.tzinfo is None
        except ValueError:
            pass
    day, clock = _split(cell)
    if (midnight_s := _midnight_s(day, order)) is None:
        return None
    clock_s, is_local = _clock_moment(clock) if clock else (0, True)
    return midnight_s + clock_s, is_local


def is_date(cell: str) -> bool:
    return read_date(cell, "dmy") is not None or read_date(cell, "mdy") is not None


def read_clock(cell: str) -> Moment | None:
    """A time of day alone, as one on 1970-01-01."""
    clock = _CLOCK.fullmatch(cell)
    return _clock_moment(clock) if clock else None


def day_of(cell: str) -> str:
    return _split(cell)[0]


def has_clock(cell: str) -> bool:
    return _split(cell)[1] is not None


def unknown_zone(cell: str) -> str | None:
    """The abbreviation behind a time, if it leaves the offset open."""
    clock = _split(cell)[1]
    return clock["zone"] if clock and _clock_moment(clock)[1] else None


def order_shown(day: str) -> Order | None:
    """Whether day or month comes first in this date, or None if it can be read in several ways."""
    match = _DATE.fullmatch(_WEEKDAY.sub("", day))
    if match is None or len(match[1]) > 2 or match[2] == ".":
        return "dmy"  # a named month or a leading year needs no order, and dots never follow the month
    if len(match[4]) == 2 and _midnight_s(day, "ymd") is not None:
        return None  # 24/03/15: a short year may stand at either end
    if _midnight_s(day, "mdy") is None:
        return "dmy"
    return "mdy" if _midnight_s(day, "dmy") is None else None


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    if len(cell) > _LONGEST:
        return "", None
    if not _PLAIN.fullmatch(cell):
        cell = " ".join(cell.split())
        for pattern, plain in _RESPELLINGS:
            cell = pattern.sub(plain, cell)
    clock = _CLOCK.search(cell)
    day = cell[: clock.start()] + cell[clock.end() :] if clock else cell
    return day.strip(" ,_-"), clock


def _clock_moment(clock: re.Match[str]) -> Moment:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    local_s = 3600 * hour + 60 * int(clock["minute"]) + float((clock["second"] or "0").replace(",", "."))
    if clock["sign"]:
        offset_s = 3600 * int(clock["zone_hour"]) + 60 * int(clock["zone_minute"] or 0)
        return local_s + offset_s if clock["sign"] == "-" else local_s - offset_s, False
    return local_s - ABBREVIATIONS_S.get(clock["zone"], 0), clock["zone"] not in ABBREVIATIONS_S


@lru_cache(maxsize=4096)
def _midnight_s(text: str, order: Order) -> int | None:
    parts = _date_parts(_WEEKDAY.sub("", text), order)
    if parts is None or len(parts["y"]) not in (2, 4):
        return None
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < _CENTURY_TURNS_AT else 1900
    try:
        return (date(year, int(parts["m"]), int(parts["d"])) - date(1970, 1, 1)).days * DAY_S
    except ValueError:
        return None


def _date_parts(text: str, order: Order) -> dict[str, str] | None:
    """The digits of the year, month and day, under y, m and d."""
    if match := _DATE.fullmatch(text):
        return dict(zip("ymd" if len(match[1]) > 2 else order, match.group(1, 3, 4), strict=True))
    match = _NAMED_DATE.fullmatch(text.lower())
    name = (match["month"] or match["first"]) if match else ""
    months = [number for number, starts in enumerate(_MONTH_STARTS, 1) if name.startswith(starts)]
    if match is None or not months:
        return None
    lead = match["before"] or match["day"]
    return dict(zip("ymd" if len(lead) > 2 else "dmy", (lead, str(months[0]), match["last"]), strict=True))
