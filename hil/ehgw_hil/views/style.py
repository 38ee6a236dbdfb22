"""The look that all views share, and numbers as people read them."""

import json
import math

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ehgw_hil.scoring.summary import Performance, Rival

OURS, RIVAL, ENERGY, GOOD, BAD = "cyan", "magenta", "yellow", "green", "bold red"
NOTHING = "–"
_PIPE_WIDTH = 120
_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M"}
_TIME_UNITS = (("days", 86_400, 2), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1), ("ms", 0.001, 0))
"""Name, seconds, and how many of them it takes before the unit is used."""


def console(*, stderr: bool = False) -> Console:
    """Users' text stays text, and a pipe gets whole lines."""
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal:
        screen.width = _PIPE_WIDTH
    return screen


def print_parts(title: Text, *parts: Text | Table) -> None:
    """A title with indented paragraphs and tables, on standard output. No line ends in padding."""
    screen = console()
    screen.print(title, end="\n\n")
    for part in parts:
        for segments in screen.render_lines(part, screen.options.update_width(screen.width - 2), pad=False):
            line = Text.assemble("  ", *((segment.text, segment.style or "") for segment in segments))
            line.rstrip()
            screen.print(line)
        screen.print()


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def plain_table(*headers: str | Text, left: int = 1) -> Table:
    """The first `left` columns hold words, and the others figures."""
    table = Table(box=None, header_style="bold", padding=(0, 0, 0, 3), pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="left" if index < left else "right", overflow="fold")
    return table


def figure(value: float | None, unit: str = "", most_decimals: int = 6) -> str:
    """Three significant digits, with an exponent only where nothing else serves."""
    if value is None or math.isnan(value):
        return NOTHING
    if value and 1e-4 <= abs(value) < 1e9:
        decimals = min(max(2 - math.floor(math.log10(abs(float(f"{value:.3g}")))), 0), most_decimals)
        return f"{value:,.{decimals}f} {unit}".rstrip()
    return f"{value:.3g} {unit}".rstrip()


def percent(share: float | None) -> str:
    return NOTHING if share is None else f"{share:.1%}"


def ratio(rmse: float | None, rival: Performance | Rival | None) -> float | None:
    """An error as a multiple of a rival's, if both are known."""
    return rmse / rival.rmse if rmse and rival and rival.rmse else None


def scaled(value: float, unit: str) -> str:
    thousands = min(max(math.floor(math.log10(value) / 3), -3), 2) if value > 0 else 0
    return figure(value / 1000**thousands, _PREFIXES[thousands] + unit)


def joules(energy_j: float) -> str:
    return scaled(energy_j, "J")


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit in which to say this time, and its length."""
    return next((name, unit_s) for name, unit_s, least in _TIME_UNITS if seconds >= least * unit_s)


def duration(seconds: float) -> str:
    name, unit_s = time_unit(seconds)
    count = seconds / unit_s
    return f"{count:,.0f} {name}" if count >= 100 else f"{count:.3g} {name}"


def bar(share: float, cells: int) -> str:
    whole, half = divmod(round(2 * share * cells), 2)
    return "━" * whole + "╸" * half
