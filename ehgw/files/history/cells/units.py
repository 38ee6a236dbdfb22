"""Units that differ only in scale, such as W and kW, or °C and °F."""

from functools import lru_cache
from typing import NamedTuple

_PREFIXES = {"n": 1e-9, "μ": 1e-6, "µ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "d": 0.1, "h": 1e2, "k": 1e3,
             "K": 1e3, "M": 1e6, "G": 1e9, "Ki": 2**10, "Mi": 2**20, "Gi": 2**30}  # fmt: skip
_PREFIXED = frozenset("W Wh V A Ah VA VAr var J Pa Hz Ω lx lm g m L s S B g/m3 W/m2 S/cm Sv/h".split())  # noqa: SIM905
MULTIPLES = {"k": 1e3, "K": 1e3, "Mil": 1e6, "M": 1e6, "Bil": 1e9}
"""Of a number with no unit, as in Grafana's short form."""


class Scale(NamedTuple):
    """A reading in the base unit is `factor` × reading + `offset`."""

    base: str
    factor: float = 1.0
    offset: float = 0.0


_FAHRENHEIT = Scale("°C", 5 / 9, -160 / 9)
_OTHERS = {
    **dict.fromkeys(("C", "oC", "degC", "℃"), Scale("°C")),
    **dict.fromkeys(("F", "oF", "degF", "℉", "°F"), _FAHRENHEIT),
    "bar": Scale("Pa", 1e5),
    "mbar": Scale("Pa", 1e2),
    "inHg": Scale("Pa", 3386.389),
    "mmHg": Scale("Pa", 133.322),
    "lux": Scale("lx"),
    "min": Scale("s", 60),
    "mins": Scale("s", 60),
    "hour": Scale("s", 3600),
    "hours": Scale("s", 3600),
}


@lru_cache(maxsize=256)
def scale_of(unit: str) -> Scale:
    """An unknown unit is its own base."""
    if unit in _OTHERS:
        return _OTHERS[unit]
    for prefix, factor in _PREFIXES.items():
        if unit.startswith(prefix) and unit[len(prefix) :] in _PREFIXED:
            return Scale(unit[len(prefix) :], factor)
    return Scale(unit)
