"""Keeps a history to one quantity."""

import re

from ehgw.errors import InputError
from ehgw.files.history.cells.units import scale_of
from ehgw.files.history.columns.picking import word_pattern
from ehgw.files.history.series.series import Series
from ehgw.files.history.words import listed, quoted

_KINDS = (
    "temperature|temperatur|temp|tempc|tempf|airtc", "humidity|hum|humi|humid|rh|feuchte|luftfeuchte",
    "pressure|press|pres|luftdruck", "co2", "illuminance|lux", "moisture", "battery|batt|battv|vbat|voltage",
    "rssi|linkquality", "pm25|pm2.5|pm2_5", "pm10", "no2", "o3", "power", "energy",
)  # fmt: skip
_QUANTITY = word_pattern("|".join(f"({words})" for words in _KINDS))
_UNIT_AT_END = re.compile(r"(?<![^\W_])(°[CF]|%|hPa|ppm|lx)[)\]]?$")


def check_one_quantity(series: list[Series], origin: str) -> list[str]:
    """Refuses motes that mostly bear the names or units of different quantities. A few only get a note."""
    by_word = [(f[-1].lastindex, f[-1][0]) for one in series if (f := list(_QUANTITY.finditer(one.name)))]
    by_unit = [(scale_of(unit).base, unit) for one in series if (unit := _unit_of(one))]
    notes = []
    for marks in (by_word, by_unit):
        words = list(dict(reversed(marks)).values())
        if len(words) > 1:
            words.sort(key=[word for _, word in marks].index)
            if 2 * len(marks) >= len(series):
                raise several_quantities(origin, words)
            notes.append(f"Some names speak of different quantities: {listed([quoted(w) for w in words])}.")
    return notes[:1]


def _unit_of(series: Series) -> str | None:
    found = _UNIT_AT_END.search(series.name)
    return series.unit or (found[1] if found else None)


def several_quantities(origin: str, words: list[str]) -> InputError:
    return InputError(
        f"{origin}: holds several quantities: {listed([quoted(word) for word in words])}. Choose "
        f"one with --value-column, or with a pattern such as --only {quoted(f'*{words[0]}*')}; --only '*' "
        "keeps them all as motes, and `ehgw fit --quantity` fits a model for each"
    )
