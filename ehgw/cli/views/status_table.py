"""The running site in a terminal: a table of its motes, and a verdict."""

import sys
from datetime import datetime, timedelta
from statistics import median

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ehgw.cli.views.status_overview import MoteLine, Overview

_ROWS_ON_A_TERMINAL = 40


def show(overview: Overview) -> None:
    on_terminal = sys.stdout.isatty()
    console = Console(highlight=False, width=None if on_terminal else 1000)
    motes = sorted(overview.motes, key=lambda mote: not mote.troubled)
    shown = motes[:_ROWS_ON_A_TERMINAL] if on_terminal else motes
    console.print(_table(overview, shown))
    if len(shown) < len(motes):
        console.print(
            f"and {len(motes) - len(shown)} more; a pipe, as into less or grep, gets all", style="dim"
        )
    console.print()  # the summary comes last, where a long table cannot scroll it away
    for line, style in _summary(overview):
        console.print(Text(printable(line), style))


def _table(overview: Overview, motes: list[MoteLine]) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column("Mote", overflow="fold")
    for heading in (f"Reading {overview.unit}".strip(), "Error", "Energy", "Heard"):
        table.add_column(Text(printable(heading)), justify="right", no_wrap=True)
    table.add_column("State")
    decimals = _decimals(overview.motes)
    for mote in motes:
        colour = "red" if mote.troubled else "green" if mote.state == "transmitting" else ""
        table.add_row(
            Text(printable(mote.id)),
            *_reading(mote, decimals),
            "-" if mote.stored_j is None else f"{float(f'{mote.stored_j:.3g}'):g} J",
            "never" if mote.heard_ago_s is None else f"{_duration(mote.heard_ago_s)} ago",
            Text(printable(mote.words + _since(mote.since, overview.time)), colour),
        )
    return table


def _summary(overview: Overview) -> list[tuple[str, str]]:
    totals, troubled = overview.totals, sum(mote.troubled for mote in overview.motes)
    distortion = "" if overview.distortion is None else f"; distortion {overview.distortion:.3g}"
    lines = [
        f"Plan: {overview.strategy}, {overview.channels} at a time, every {overview.slot_s:g} s; "
        f"next slot in {_duration(overview.next_slot_in_s)}{distortion}",
        f"Up {_duration(overview.uptime_s)}: slots {totals.slots} run, {totals.skipped_slots} skipped, "
        f"{totals.fallbacks} by fallback; {totals.used} of {totals.commands} commands answered",
    ]
    if overview.dropped:
        lines.append("Dropped: " + ", ".join(f"{each.count} {each.reason}" for each in overview.dropped))
    if overview.unknown:
        lines.append("Unknown ids: " + ", ".join(unknown.id for unknown in overview.unknown))
    verdicts = [(problem, "bold red") for problem in overview.problems.values()]
    if troubled:
        verdicts.append((f"{troubled} of {len(overview.motes)} motes in trouble", "bold yellow"))
    verdicts = verdicts or [("all is well", "bold green")]
    return [(line, "") for line in lines] + [(f"{overview.site}: {text}", style) for text, style in verdicts]


def _decimals(motes: list[MoteLine]) -> int:
    """Enough for two digits of a typical error."""
    typical = median([mote.std for mote in motes if mote.std] or [1.0])
    return max(1 - int(f"{typical:.1e}".partition("e")[2]), 0)


def _reading(mote: MoteLine, decimals: int) -> tuple[str, str]:
    if mote.value is None or mote.std is None:
        return "-", "-"
    if not 10.0**-decimals <= mote.std < 1e9:  # a mote in another unit than the rest
        return f"{mote.value:.6g}", f"± {mote.std:.2g}"
    return f"{mote.value:.{decimals}f}", f"± {mote.std:.{decimals}f}"


def _since(since: datetime | None, now: datetime) -> str:
    if since is None:
        return ""
    return since.astimezone().strftime(
        " since %H:%M" if now - since < timedelta(hours=20) else " since %F %H:%M"
    )


def _duration(span_s: float) -> str:
    for size_s, unit in ((86_400, "days"), (3600, "h"), (60, "min")):
        if span_s >= 2 * size_s:
            return f"{span_s / size_s:.0f} {unit}"
    return f"{span_s:.0f} s"


def printable(text: str) -> str:
    """Anyone on the broker can choose an unknown id, and must not get to steer the terminal."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)
