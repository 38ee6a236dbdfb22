"""The quantities that can be discovered, their units, and the values that each can have."""

from dataclasses import dataclass
from typing import NamedTuple


class Conversion(NamedTuple):
    """To a measure's own unit: scale · value + offset."""

    scale: float = 1.0
    offset: float = 0.0

    def apply(self, value: float) -> float:
        return self.scale * value + self.offset


@dataclass(frozen=True)
class Measure:
    unit: str
    valid_min: float
    valid_max: float
    units: dict[str, Conversion]
    """By `plain_unit`."""
    guesses: tuple[Conversion, ...] = (Conversion(),)
    """With no unit, the first of these that gives a valid value."""

    def conversion(self, unit: str | None, value: float) -> Conversion | None:
        """How `value` comes into the measure's unit; None for a foreign unit or an impossible value."""
        known = self.units.get(plain_unit(unit)) if unit else None
        options = [known] if known else () if unit else self.guesses
        return next((each for each in options if self.valid_min <= each.apply(value) <= self.valid_max), None)


def plain_unit(unit: str) -> str:
    return "".join(sign for sign in unit.lower().replace("℃", "c").replace("℉", "f") if sign not in "°º ")


_SAME = Conversion()
_FAHRENHEIT = Conversion(5 / 9, -160 / 9)
_PERCENT = dict.fromkeys(("%", "%rh", "rh", "pct", "percent"), _SAME)
_MILLI, _HUNDREDTH, _TEN = Conversion(0.001), Conversion(0.01), Conversion(10)
_PRESSURES_HPA = {"hpa": 1, "mbar": 1, "pa": 0.01, "kpa": 10, "bar": 1000, "mmhg": 1.333224, "inhg": 33.86389}

MEASURES = {
    "temperature": Measure(
        "°C",
        -100,
        320,
        {
            "c": _SAME,
            "celsius": _SAME,
            "f": _FAHRENHEIT,
            "fahrenheit": _FAHRENHEIT,
            "k": Conversion(1, -273.15),
        },
    ),
    "humidity": Measure("%", 0, 100, _PERCENT),
    "pressure": Measure(  # of the air: a tyre's or a pipe's has nothing to tell a barometer
        "hPa",
        300,
        1300,
        {unit: Conversion(scale) for unit, scale in (_PRESSURES_HPA | {"psi": 68.94757}).items()},
        (_SAME, _HUNDREDTH, _TEN),
    ),
    "carbon_dioxide": Measure("ppm", 0, 100_000, {"ppm": _SAME}),
    "illuminance": Measure("lx", 0, 300_000, {"lx": _SAME, "lux": _SAME, "klx": Conversion(1000)}),
    "moisture": Measure("%", 0, 100, _PERCENT | dict.fromkeys(("m³⋅m⁻³", "m³/m³", "m3/m3"), Conversion(100))),
}
"""By Home Assistant's names."""

BATTERY_MEASURES = {
    "battery_percent": Measure("%", 0, 100, _PERCENT),
    "voltage_v": Measure("V", 0.5, 30, {"v": _SAME, "mv": _MILLI}, (_SAME, _MILLI)),
}
ALL_MEASURES = MEASURES | BATTERY_MEASURES
