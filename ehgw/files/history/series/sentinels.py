"""Numbers that a sensor writes when it has no reading.

A value is suspect only if it stands far from all of its mote's other readings, so zeros at night, bright
spikes and a sensor at the top of its range all stay.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ehgw.files.history.series.series import Series
from ehgw.files.history.words import count, listed
from ehgw.model.arrays import Floats

_NINES = [sign * (10**digits - last) for sign in (1, -1) for digits in range(3, 8) for last in (1, 0.1, 0.01)]
_INTEGER_ENDS = [-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1]
_DEVICE_CODES = [-127, 85, -99, -99.9, -99.99, 327.67, -327.68, 655.35, 3276.7, -3276.8, 6553.5, -6999, -7999]
_CODES = np.array([*_NINES, *_INTEGER_ENDS, *_DEVICE_CODES]).round(2)  # -127 and 85 are the DS18B20's


@dataclass(frozen=True)
class SentinelSettings:
    """What makes an error code of a value that no list has, and what spares one that a list has."""

    repeats: int = 3  # a code comes back exactly; a spike does not
    ranges_away: float = 20.0  # from the mote's other readings, in their own range
    distinct: int = 30  # other values that it takes to know that range
    decade: float = 10.0  # readings that span this ratio, as light does, may have spikes as much higher


_SETTINGS = SentinelSettings()


def without_sentinels(
    series: list[Series], given: tuple[float, ...] | None
) -> tuple[list[Series], list[str]]:
    """The series with NaN for the `given` numbers or, if that is None, for those found; and a note."""
    cleaned = []
    tally: Counter[float] = Counter()
    codes = np.union1d(_CODES, [code for one in series for code in _own_codes(one.values)])
    for one in series:
        is_sentinel = np.isin(one.values, _find(one.values, codes) if given is None else given)
        found, repeats = np.unique(one.values[is_sentinel], return_counts=True)
        tally.update(dict(zip(found.tolist(), repeats.tolist(), strict=True)))
        cleaned.append(replace(one, values=np.where(is_sentinel, np.nan, one.values)) if len(found) else one)
    if not tally:
        return cleaned, []
    what = listed([f"{count(repeats, 'reading')} of {value:.10g}" for value, repeats in tally.most_common()])
    why = ", far from all others and so taken for error codes; --missing none keeps them"
    return cleaned, [f"Left out {what}{why if given is None else ''}."]


def _find(values: Floats, codes: Floats) -> list[float]:
    distinct = np.unique(values[~np.isnan(values)])
    is_code = np.isin(distinct, codes)
    return [code for code in distinct[is_code] if _stands_apart(code, distinct[~is_code])]


def _own_codes(values: Floats) -> Iterator[float]:
    """Codes that no list has. A lamp that is switched on gives a round number; a failed conversion seldom."""
    distinct, repeats = np.unique(values[~np.isnan(values) & ~np.isin(values, _CODES)], return_counts=True)
    for end, rest in ((0, distinct[1:]), (-1, distinct[:-1])) if len(distinct) > _SETTINGS.distinct else ():
        value = float(distinct[end])
        is_far = np.abs(rest - value).min() > _SETTINGS.ranges_away * (rest[-1] - rest[0])
        if is_far and value != round(value) and repeats[end] >= _SETTINGS.repeats:
            yield value


def _stands_apart(code: float, ordinary: Floats) -> bool:
    if not len(ordinary):
        return code < 0 or code > 999  # a dead sensor, where 85 alone might be a steady one
    if code > 0 and code == round(code) and ordinary[0] < ordinary[-1] / _SETTINGS.decade:
        return bool(code > _SETTINGS.decade * ordinary[-1])
    return bool(np.abs(ordinary - code).min() > abs(code) / 2)
