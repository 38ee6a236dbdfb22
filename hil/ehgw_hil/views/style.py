"""The look that all views share, and numbers as people read them."""

import json
import math

from rich.console import Console
from rich.table import Table
from rich.text import Text

OURS, POLLING, ENERGY, GOOD, BAD = "cyan", "magenta", "yellow", "green", "bold red"
NOTHING = "–"
_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M"}
_TIME_UNITS = (("days", 86_400, 2), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1), ("ms", 0.001, 0))
"""Name, seconds, and how many of them it takes before the unit is used."""


def console(*, stderr: bool = False) -> Console:
    """Users' text stays text, and a pipe gets whole lines."""
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal:
        screen.width = 120
    return screen


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def plain_table(*headers: str | Text, left: int = 1) -> Table:
    """The first `left` columns hold words, and the others figures."""
    table = Table(box=None, header_style="bold", padding=(0, 0, 0, 3), pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index < left else "right", overflow="fold")
    return table


def figure(value: float | None, unit: str = "") -> str:
    """Three significant digits, with an exponent only where nothing else serves."""
    if value is None or math.isnan(value):
        return NOTHING
    if value and 1e-4 <= abs(value) < 1e9:
        return f"{value:,.{max(2 - math.floor(math.log10(abs(value))), 0)}f} {unit}".rstrip()
    return f"{value:.3g} {unit}".rstrip()


def percent(share: float | None) -> str:
    return NOTHING if share is None else f"{share:.1%}"


def joules(energy_j: float) -> str:
    thousands = min(max(math.floor(math.log10(energy_j) / 3), -3), 2) if energy_j > 0 else 0
    return figure(energy_j / 1000**thousands, f"{_PREFIXES[thousands]}J")


def duration(seconds: float) -> str:
    name, unit_s = next((name, unit_s) for name, unit_s, least in _TIME_UNITS if seconds >= least * unit_s)
    count = seconds / unit_s
    return f"{count:,.0f} {name}" if count >= 100 else f"{count:.3g} {name}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
