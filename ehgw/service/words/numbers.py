"""Numbers as people say them."""

import math

_SPANS_S = ((86_400, "days"), (3600, "h"), (60, "min"))
_JOULES = ((1e6, "MJ"), (1e3, "kJ"), (1.0, "J"), (1e-3, "mJ"), (1e-6, "µJ"))
_MOST_DIGITS = 12


def with_error(value: float, std: float) -> tuple[str, str]:
    """A value and its error, to the same last digit: the error's first, or its second after a 1 or a 2."""
    if not std > abs(value) * 10.0**-_MOST_DIGITS:
        return f"{value:.6g}", f"{std:.1g}"
    first, _, power = f"{std:.1e}".partition("e")
    decimals = (float(first) < 3) - int(power)
    if not -7 <= decimals <= 8:
        digits = max(math.floor(math.log10(max(abs(value), std))) + decimals + 1, 1)
        return f"{round(value, decimals) + 0.0:.{digits}g}", f"{std:.2g}"
    return _fixed(value, decimals), _fixed(std, decimals)


def short(number: float, digits: int = 3) -> str:
    """To this many significant digits, with no trailing zeros."""
    rounded = float(f"{number:.{digits}g}") + 0.0
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e9 else f"{rounded:g}"


def amount(number: float, unit: str) -> str:
    return f"{short(number, 2)} {unit}".rstrip()


def joules(energy_j: float) -> str:
    size_j, unit = next((each for each in _JOULES if abs(energy_j) >= 0.9995 * each[0]), (1.0, "J"))
    return f"{short(energy_j / size_j)} {unit}"


def duration(span_s: float) -> str:
    size_s, unit = next((each for each in _SPANS_S if span_s >= 2 * each[0]), (1, "s"))
    return f"{span_s / size_s:.0f} {unit}" if span_s >= 1 or not span_s else f"{span_s:.1g} s"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _fixed(number: float, decimals: int) -> str:
    return f"{round(number, decimals) + 0.0:.{max(decimals, 0)}f}"  # adding 0 turns -0 into 0
