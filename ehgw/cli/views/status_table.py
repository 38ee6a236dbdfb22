"""The running site in a terminal: a table of its motes, a summary, what needs doing, and a verdict."""

import sys
from collections.abc import Iterator
from datetime import datetime, timedelta

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ehgw.cli.views.status_overview import Overview, ReadingCell
from ehgw.service.words.numbers import duration, plural, short
from ehgw.service.words.text import printable

_STYLES = {"failure": "bold red", "warning": "bold yellow", "hint": "bold", None: "bold green"}
_PIPE_COLUMNS = 4000


def show(overview: Overview) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else _PIPE_COLUMNS)
    if overview.motes:
        for table in _tables(overview, console):
            console.print(table)
    if left := overview.matching - len(overview.motes):
        console.print(
            f"and {left:,} more; try --search, or a pipe, as into less, which gets all", style="dim"
        )
    if overview.motes:
        console.print()  # the summary comes last, where a long table cannot scroll it away
    for line in _summary(overview):
        console.print(_text(line))
    for problem in reversed(overview.attention):
        console.print(_text(f"{overview.site}: {problem.cause}", _STYLES[problem.level]))
        console.print(_text(f"  what to do: {problem.remedy}"))
    console.print(_text(f"{overview.site}: {_verdict(overview)}", _STYLES[overview.level]))


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _tables(overview: Overview, console: Console) -> list[Table]:
    """The columns of long texts stand beside the others where there is room, and else below them."""
    motes = overview.motes
    columns = {
        "Id": [mote.id if mote.id != mote.name else "" for mote in motes],
        "Battery trend": [mote.battery.trend or "" for mote in motes],
        "Rule": [mote.rule_words if mote.control != "command" else "" for mote in motes],
    }
    more = {heading: cells for heading, cells in columns.items() if any(cells)}
    width = sum(max(map(len, [heading, *cells])) + 2 for heading, cells in more.items())
    if (
        not (more and console.is_terminal)
        or console.measure(_table(overview, {})).maximum + width <= console.width
    ):
        return [_table(overview, more)]
    below = Table(*(f"\n{heading}" for heading in ("Mote", *more)), box=None, pad_edge=False)
    for mote, *cells in zip(motes, *more.values(), strict=True):
        if any(cells):
            below.add_row(*map(_text, (mote.name, *cells)))
    return [_table(overview, {}), below]


def _table(overview: Overview, more: dict[str, list[str]]) -> Table:
    quantities = overview.quantities
    headings = [f"{each.name} {each.unit}" for each in quantities]
    if len(quantities) == 1:
        headings = [f"Reading {quantities[0].unit}", "Error"]
    table = Table(box=None, pad_edge=False)
    table.add_column("Mote", overflow="fold")
    for heading in (*headings, "Energy", "Heard"):
        table.add_column(_text(heading.strip()), justify="right", no_wrap=True)
    table.add_column("State", overflow="fold")
    table.add_column("Packets", justify="right", no_wrap=True)
    for heading in more:
        table.add_column(heading)
    for mote, *texts in zip(overview.motes, *more.values(), strict=True):
        cells = [_reading(mote.readings.get(each.name)) for each in quantities]
        colour = "red" if mote.troubled else "green" if mote.state == "transmitting" else ""
        table.add_row(
            _text(mote.name),
            *(cells[0] if len(cells) == 1 else (" ".join(cell).strip() for cell in cells)),
            _text(mote.battery.text or "-", "yellow" if mote.battery.low else ""),
            "never" if mote.heard_ago_s is None else f"{duration(round(mote.heard_ago_s))} ago",
            _text(mote.words + _since(mote.since, overview.time), colour),
            f"{mote.packets:,}",
            *map(_text, texts),
        )
    return table


def _reading(cell: ReadingCell | None) -> tuple[str, str]:
    if cell is None:
        return "", ""
    return ("-", "") if cell.text is None or cell.guessed else (cell.text, f"± {cell.std_text}")


def _summary(overview: Overview) -> Iterator[str]:
    totals, commanded = overview.totals, overview.controls["command"] > 0
    if overview.estimate_ago_s is not None and overview.motes:
        yield f"Readings: as of {duration(round(overview.estimate_ago_s))} ago"
    for title, tile in (
        ("Batteries", overview.batteries),
        ("Airtime", overview.airtime),
        ("Saved", overview.savings),
    ):
        if tile.headline:
            yield f"{title}: {tile.headline}; {tile.words}"
    planner = f"{overview.strategy}, {overview.channels} at a time, " if commanded else "a slot "
    distortion = "" if overview.distortion is None else f"; distortion {short(overview.distortion)}"
    wait, uptime = duration(round(overview.next_slot_in_s)), duration(round(overview.uptime_s))
    yield f"Plan: {planner}every {overview.slot_s:g} s; next slot in {wait}{distortion}"
    answers = (
        f", {totals.fallbacks} by fallback; {totals.used} of {totals.commands} commands answered"
        if commanded
        else ""
    )
    uplinks = f"; {plural(totals.uplinks, 'uplink')}" if totals.uplinks or not commanded else ""
    yield f"Up {uptime}: slots {totals.slots} run, {totals.skipped_slots} skipped{answers}{uplinks}"
    for each in overview.quantities:
        if each.refit:
            yield f"Model: {each.refit.words}"
    if overview.dropped:
        yield "Dropped: " + ", ".join(f"{each.count} {each.reason}" for each in overview.dropped)
    if overview.unknown:
        yield "Unknown ids: " + ", ".join(unknown.text for unknown in overview.unknown)


def _verdict(overview: Overview) -> str:
    if overview.verdict.startswith(plural(overview.troubled_count, "mote")):
        return f"{overview.troubled_count:,} of {overview.mote_count:,} motes in trouble"
    return overview.verdict


def _since(since: datetime | None, now: datetime) -> str:
    if since is None:
        return ""
    return since.astimezone().strftime(
        " since %H:%M" if now - since < timedelta(hours=20) else " since %F %H:%M"
    )
