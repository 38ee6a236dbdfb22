"""A run's summary, with polling in turn beside it."""

from collections.abc import Callable, Iterator
from dataclasses import asdict

from rich.table import Table
from rich.text import Text

from ehgw.files.history.words import count
from ehgw_hil.scoring.summary import Performance, Summary
from ehgw_hil.views import style
from ehgw_hil.views.style import duration, figure, joules, percent


def print_summary(summary: Summary, *, as_json: bool = False) -> None:
    if as_json:
        style.print_json(asdict(summary))
        return
    verdict = list(breaches(summary)) or [
        Text.assemble(("Every invariant held.", style.GOOD), _gain(summary))
    ]
    style.print_parts(heading(summary), _side_by_side(summary), _promises(summary), *verdict)


def heading(summary: Summary) -> Text:
    site = f"{count(summary.motes, 'mote')} on {count(summary.channels, 'channel')}"
    time = f"{count(summary.slots, 'slot')} of {duration(summary.slot_s)}"
    whole = duration(summary.slots * summary.slot_s)
    return Text.assemble((summary.scenario, "bold"), f": {site}, {time} ({whole})")


def breaches(summary: Summary) -> Iterator[Text]:
    for rule, breach in summary.broken.items():
        yield Text.assemble((f"Broken: {rule}.", style.BAD), f"\n{breach}")


def _gain(summary: Summary) -> str:
    if not summary.rmse or not summary.poll_and_hold.rmse:
        return ""
    return f" The error is {summary.rmse / summary.poll_and_hold.rmse:.2f} times poll-and-hold's."


def _side_by_side(summary: Summary) -> Table:
    rows: dict[str, Callable[[Performance], str]] = {
        "True error of the readings (RMSE)": lambda outcome: figure(outcome.rmse, summary.unit),
        "Channels that carried samples": lambda outcome: percent(outcome.channel_use),
        "Energy harvested": lambda outcome: joules(outcome.harvested_j),
        "  spent on transmitting": lambda outcome: joules(outcome.spent_j),
        "  spilt from full stores": lambda outcome: joules(outcome.spilt_j),
    }
    table = style.plain_table("", Text(summary.strategy, style.OURS), Text("poll-and-hold", style.POLLING))
    for label, cell in rows.items():
        table.add_row(label, cell(summary), cell(summary.poll_and_hold), style=None if table.rows else "bold")
    return table


def _promises(summary: Summary) -> Table:
    table = style.plain_table("", "", left=2)
    table.show_header = False
    promised = f"promised {figure(summary.expected_rmse, summary.unit)}"
    table.add_row("Error bars", f"{promised}; the 95% interval held {percent(summary.coverage)} of readings")
    distortion = f"published {figure(summary.distortion)}"
    if summary.true_squared_error is not None:
        distortion += f"; true squared error {figure(summary.true_squared_error)}"
    table.add_row("Distortion", distortion)
    commands = f"{summary.commands:,} sent; {summary.declined:,} declined"
    table.add_row(
        "Commands", commands + (f", {summary.unheard:,} to a mote off or asleep" * bool(summary.unheard))
    )
    slots = f"{summary.late_slots:,} late, {summary.skipped_slots:,} skipped"
    if summary.lateness_p99_s > 1e-5:
        slots += f"; 99% began within {duration(summary.lateness_p99_s)}"
    table.add_row("Slots", slots)
    for mote, usage in summary.real_motes.items():
        table.add_row(
            f"Board {mote}", f"{count(usage.commands, 'command')}; samples used from {usage.used:,}"
        )
    return table
