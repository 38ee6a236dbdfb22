"""The running site in a terminal: a table of its motes, a summary, what needs doing, and a verdict."""

import sys
from collections.abc import Iterator
from datetime import datetime, timedelta

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ehgw.cli.views.status_overview import MoteLine, Overview, ReadingCell
from ehgw.service.words.numbers import duration, short
from ehgw.service.words.text import printable

_STYLES = {"failure": "bold red", "warning": "bold yellow", "hint": "bold", None: "bold green"}
_PIPE_COLUMNS = 4000
_ROOM_FOR_RULES = 50
"""Columns. With fewer to spare, the rules get a table of their own."""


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


def _tables(overview: Overview, console: Console) -> Iterator[Table]:
    ruled = [mote for mote in overview.motes if mote.control != "command"]
    table = _table(overview, with_rules=False)
    if ruled and console.width - console.measure(table).maximum >= _ROOM_FOR_RULES:
        table, ruled = _table(overview, with_rules=True), []
    yield table
    if ruled:
        rules = Table("\nMote", "\nRule", box=None, pad_edge=False)
        for mote in ruled:
            rules.add_row(_text(mote.id), _text(mote.rule_words))
        yield rules


def _table(overview: Overview, *, with_rules: bool) -> Table:
    quantities, named = overview.quantities, any(mote.name != mote.id for mote in overview.motes)
    headings = [f"{each.name} {each.unit}" for each in quantities]
    if len(quantities) == 1:
        headings = [f"Reading {quantities[0].unit}", "Error"]
    table = Table(box=None, pad_edge=False)
    for heading in ["Mote"] + ["Name"] * named:
        table.add_column(heading, overflow="fold")
    for heading in (*headings, "Energy", "Heard"):
        table.add_column(_text(heading.strip()), justify="right", no_wrap=True)
    table.add_column("State")
    table.add_column("Packets", justify="right", no_wrap=True)
    if with_rules:
        table.add_column("Rule")
    for mote in overview.motes:
        cells = [_reading(mote.readings.get(each.name)) for each in quantities]
        colour = "red" if mote.troubled else "green" if mote.state == "transmitting" else ""
        table.add_row(
            *map(_text, [mote.id] + [mote.name] * named),
            *(cells[0] if len(cells) == 1 else (" ".join(cell).strip() for cell in cells)),
            _text(_energy(mote), "yellow" if mote.battery.low else ""),
            "never" if mote.heard_ago_s is None else f"{duration(round(mote.heard_ago_s))} ago",
            _text(mote.words + _since(mote.since, overview.time), colour),
            f"{mote.packets:,}",
            *[_text(mote.rule_words)] * with_rules,
        )
    return table


def _reading(cell: ReadingCell | None) -> tuple[str, str]:
    if cell is None:
        return "", ""
    return ("-", "") if cell.text is None or cell.guessed else (cell.text, f"± {cell.std_text}")


def _energy(mote: MoteLine) -> str:
    points = round(100 * 30 * (mote.battery.trend_per_day or 0.0))
    return (mote.battery.text or "-") + (f" ({points:+}% a month)" if points else "")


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
    uplinks = f"; {totals.uplinks} uplinks" if totals.uplinks or not commanded else ""
    yield f"Up {uptime}: slots {totals.slots} run, {totals.skipped_slots} skipped{answers}{uplinks}"
    for each in overview.quantities:
        if each.refit:
            yield f"Model: {each.refit.words}"
    if overview.dropped:
        yield "Dropped: " + ", ".join(f"{each.count} {each.reason}" for each in overview.dropped)
    if overview.unknown:
        yield "Unknown ids: " + ", ".join(unknown.text for unknown in overview.unknown)


def _verdict(overview: Overview) -> str:
    only_motes = all(each.part == "motes" for each in overview.attention if each.level != "hint")
    if overview.level == "warning" and only_motes and overview.troubled_count:
        return f"{overview.troubled_count:,} of {overview.mote_count:,} motes in trouble"
    return overview.verdict


def _since(since: datetime | None, now: datetime) -> str:
    if since is None:
        return ""
    return since.astimezone().strftime(
        " since %H:%M" if now - since < timedelta(hours=20) else " since %F %H:%M"
    )
