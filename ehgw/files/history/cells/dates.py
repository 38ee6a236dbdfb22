"""Dates and times of day as people write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Literal

from ehgw.errors import InputError
from ehgw.files.history.words import quoted

Order = Literal["dmy", "mdy", "ymd"]
DAY_S = 86_400

_LONGEST = 64
_CENTURY_TURNS_AT = 69  # two-digit years, as POSIX reads them
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *", re.IGNORECASE)
_DATE = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_NAMED_DATE = re.compile(
    r"(?:(?P<before>[0-9]{1,4})[-/. ]+(?P<month>[a-z]{3,9})|(?P<first>[a-z]{3,9})[-/. ]+(?P<day>[0-9]{1,2}))"
    r"[-/., ]+(?P<last>[0-9]{1,4})"
)
_CLOCK = re.compile(
    r"""T?(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>(?:[0-5][0-9]|60)(?:[.,][0-9]+)?))?
        (?:\s?(?P<half>[AaPp])\.?[Mm]\.?)?
        (?:\ ?(?:UTC|GMT)?(?P<sign>[-+])(?P<zone_hour>[0-9]{1,2}):?(?P<zone_minute>[0-9]{2})?)?
        (?:\ ?(?:Z|UTC|[A-Z]{2,3}T))?""",
    re.VERBOSE,
)


def read_date(cell: str, order: Order) -> float | None:
    """The Unix time of a date, with or without a time of day. One that names no offset is taken as UTC."""
    if cell[4:5] == "-":
        try:
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            pass
    if len(cell) > _LONGEST:
        return None
    day, clock = _split(cell)
    midnight_s = _midnight_s(day, order)
    return None if midnight_s is None else midnight_s + (_clock_s(clock) if clock else 0)


def is_date(cell: str) -> bool:
    return read_date(cell, "dmy") is not None or read_date(cell, "mdy") is not None


def read_clock(cell: str) -> float | None:
    """Seconds since midnight, for a cell that holds a time of day alone."""
    clock = _CLOCK.fullmatch(cell)
    return _clock_s(clock) if clock else None


def find_order(cells: Iterable[tuple[int, str]], origin: str) -> Order:
    """Whether day or month comes first, by the first of these cells, each with its line, that shows it."""
    doubtful: dict[str, int] = {}
    for line, cell in cells:
        day = _split(cell[:_LONGEST])[0]
        if day in doubtful or not is_date(day):
            continue
        match = _DATE.fullmatch(_WEEKDAY.sub("", day))
        if match is None or len(match[1]) > 2:
            return "dmy"  # a named month or a leading year needs no order
        if len(match[4]) == 2 and _midnight_s(day, "ymd") is not None and match[2] != ".":
            doubtful[day] = line  # 24/03/15: a short year may stand at either end
        elif match[2] == "." or _midnight_s(day, "mdy") is None:
            return "dmy"  # nobody who writes dots puts the month first
        elif _midnight_s(day, "dmy") is None:
            return "mdy"
        else:
            doubtful[day] = line
    if len(doubtful) <= 1:  # within one day, every order gives the same steps
        return "dmy" if all(_midnight_s(day, "dmy") is not None for day in doubtful) else "mdy"
    day, line = next(iter(doubtful.items()))
    raise InputError(
        f"{origin}: line {line}: no date shows the order of day, month and year in {quoted(day)}; "
        "give --date-order dmy, mdy or ymd"
    )


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    clock = _CLOCK.search(cell)
    day = cell[: clock.start()] + cell[clock.end() :] if clock else cell
    return day.strip(" ,_-"), clock


def _clock_s(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    offset_s = 3600 * int(clock["zone_hour"] or 0) + 60 * int(clock["zone_minute"] or 0)
    local_s = 3600 * hour + 60 * int(clock["minute"]) + float((clock["second"] or "0").replace(",", "."))
    return local_s + offset_s if clock["sign"] == "-" else local_s - offset_s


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
    if match is None or (month := (match["month"] or match["first"])[:3]) not in _MONTHS:
        return None
    lead = match["before"] or match["day"]
    parts = (lead, str(_MONTHS.index(month) + 1), match["last"])
    return dict(zip("ymd" if len(lead) > 2 else "dmy", parts, strict=True))
