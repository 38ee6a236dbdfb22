"""Keeps a history to one quantity."""

import re
from collections import defaultdict

from ehgw.errors import InputError
from ehgw.files.history.cells.units import scale_of
from ehgw.files.history.columns.picking import without_word
from ehgw.files.history.series.series import Series
from ehgw.files.history.words import listed, quoted

_KINDS = (
    "temperature|temperatur|temp|tempc|tempf", "humidity|hum|humi|humid|rh|feuchte|luftfeuchte",
    "pressure|press|pres|luftdruck", "co2", "illuminance|lux", "moisture", "battery|batt|voltage",
    "rssi|linkquality", "pm25|pm2.5|pm2_5", "pm10", "no2", "o3", "power", "energy",
)  # fmt: skip
_QUANTITY = re.compile(
    rf"(?<![^\W_])(?:{'|'.join(f'({words})' for words in _KINDS)})(?![^\W_])", re.IGNORECASE
)


def check_one_quantity(series: list[Series], origin: str) -> list[str]:
    """Refuses several motes that each have several quantities. One logger's quantities only get a note."""
    words: dict[object, str] = {}
    kinds_by_mote = defaultdict(set)
    for one in series:
        kind: object
        if found := list(_QUANTITY.finditer(one.name)):
            kind, word = found[-1].lastindex, found[-1][0]
        elif one.unit and one.name.endswith(one.unit):
            kind, word = scale_of(one.unit).base, one.unit
        else:
            continue
        words.setdefault(kind, word)
        kinds_by_mote[without_word(one.name, word)].add(kind)
    if len(words) < 2:
        return []
    if sum(len(kinds) > 1 for kinds in kinds_by_mote.values()) > 1:
        raise several_quantities(origin, list(words.values()))
    choices = listed([quoted(word) for word in words.values()])
    return [f"The names speak of several quantities, {choices}; --value-column chooses one."]


def several_quantities(origin: str, words: list[str]) -> InputError:
    return InputError(
        f"{origin}: the motes have several quantities: {listed([quoted(word) for word in words])}. Choose "
        f"one with --value-column, or with a pattern such as --only {quoted(f'*{words[0]}*')}; --only '*' "
        "keeps them all as motes, and `ehgw fit --quantity` fits a model for each"
    )
