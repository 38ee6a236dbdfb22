"""A run's summary, with the rivals beside it."""

from collections.abc import Callable, Iterator
from dataclasses import asdict

from rich.table import Table
from rich.text import Text

from ehgw.files.history.words import count
from ehgw_hil.scoring.summary import Performance, Rival, Summary
from ehgw_hil.views import style
from ehgw_hil.views.style import duration, figure, joules, percent, ratio

_OBEYING = {"command": "Commanded", "rule": "Rule", "interval": "Interval", "none": "Self-timed"}


def print_summary(summary: Summary, *, as_json: bool = False) -> None:
    if as_json:
        style.print_json(asdict(summary))
        return
    tables = [
        _side_by_side(summary),
        *([_by_control(summary)] * (len(summary.controls) > 1)),
        _promises(summary),
    ]
    invariants = list(breaches(summary)) or [Text("Every invariant held.", style.GOOD)]
    style.print_parts(heading(summary), *tables, Text("\n").join([*invariants, *_verdict(summary)]))


def heading(summary: Summary) -> Text:
    site = count(summary.motes, "mote")
    if set(summary.controls) == {"command"}:
        site += f" on {count(summary.channels, 'channel')}"
    time = f"{count(summary.slots, 'slot')} of {duration(summary.slot_s)}"
    whole = duration(summary.slots * summary.slot_s)
    return Text.assemble((summary.scenario, "bold"), f": {site}, {time} ({whole})")


def breaches(summary: Summary) -> Iterator[Text]:
    for rule, breach in summary.broken.items():
        yield Text.assemble((f"Broken: {rule}.", style.BAD), f"\n{breach}")


def radio_note(summary: Summary) -> str:
    return f"the costs of {summary.radio} are derived from data sheets, not measured"


def _verdict(summary: Summary) -> Iterator[Text]:
    """How ehgw fares against the strongest rival, and where it loses."""
    if not (overall := ratio(summary.rmse, summary.send_on_delta)):
        return
    polled = ratio(summary.rmse, summary.poll_and_hold)
    yield Text(
        f"The error is {overall:.2f} times send-on-delta's at equal energy"
        + (f", and {polled:.2f} times poll-and-hold's." if polled else ".")
    )
    for control, group in summary.controls.items():
        rivals = {"send-on-delta": group.send_on_delta, "a fixed timer": group.fixed_timer}
        worst, name = max((ratio(group.rmse, rival) or 0.0, name) for name, rival in rivals.items())
        if round(worst, 2) > 1:
            loss = f"{_OBEYING[control]} motes lose to {name}, at {worst:.2f} times its error."
            if group.control_j > group.spent_j / 10:
                loss += f" Control traffic takes {group.control_j / group.spent_j:.0%} of their energy."
            yield Text(loss, style.RIVAL)


def _side_by_side(summary: Summary) -> Table:
    def if_known(cell: Callable[[Performance], str]) -> Callable[[Performance | Rival], str]:
        return lambda outcome: cell(outcome) if isinstance(outcome, Performance) else ""

    rows: dict[str, Callable[[Performance | Rival], str]] = {
        "True error (RMSE)": lambda outcome: figure(outcome.rmse, summary.unit),
        "Packets with readings": lambda outcome: f"{outcome.packets:,}",
        "Energy spent": lambda outcome: joules(outcome.spent_j),
        "  on control traffic": lambda outcome: joules(summary.control_j) * (outcome is summary),
        "Energy harvested": if_known(lambda outcome: joules(outcome.harvested_j)),
        "  spilt from full stores": if_known(lambda outcome: joules(outcome.spilt_j)),
    }
    named = {
        "send-on-delta": summary.send_on_delta,
        "fixed timer": summary.fixed_timer,
        "poll-and-hold": summary.poll_and_hold,
    }
    rivals = {name: rival for name, rival in named.items() if rival}
    table = style.plain_table("", Text("ehgw", style.OURS), *(Text(name, style.RIVAL) for name in rivals))
    for label, cell in rows.items():
        table.add_row(label, cell(summary), *map(cell, rivals.values()), style=None if table.rows else "bold")
    return table


def _by_control(summary: Summary) -> Table:
    table = style.plain_table("", "Error", "send-on-delta", "Packets", "Spent", "on control")
    for control, group in summary.controls.items():
        table.add_row(
            count(len(group.motes), f"{_OBEYING[control].lower()} mote"),
            figure(group.rmse, summary.unit),
            figure(group.send_on_delta.rmse if group.send_on_delta else None, summary.unit),
            f"{group.packets:,}",
            joules(group.spent_j),
            joules(group.control_j),
        )
    return table


def _promises(summary: Summary) -> Table:
    table = style.plain_table("", "", left=2)
    table.show_header = False
    promised = f"promised {figure(summary.expected_rmse, summary.unit)}"
    table.add_row("Error bars", f"{promised}; the 95% interval held {percent(summary.coverage)} of readings")
    for name, each in list(summary.quantities.items())[1:]:
        ours, rival = figure(each.rmse, each.unit), figure(each.send_on_delta_rmse, each.unit)
        table.add_row(
            name, f"error {ours}, send-on-delta {rival}; the interval held {percent(each.coverage)}"
        )
    distortion = f"published {figure(summary.distortion)}"
    if summary.true_squared_error is not None:
        distortion += f"; true squared error {figure(summary.true_squared_error)}"
    table.add_row("Distortion", distortion)
    for label, words in _traffic(summary):
        table.add_row(label, words)
    return table


def _traffic(summary: Summary) -> Iterator[tuple[str, str]]:
    if summary.commands or "command" in summary.controls:
        unheard = f", {summary.unheard:,} to a mote off or asleep" * bool(summary.unheard)
        carried = f"{percent(summary.channel_use)} of channels carried samples"
        yield "Commands", f"{summary.commands:,} sent; {summary.declined:,} declined{unheard}; {carried}"
    for control, label in (("rule", "Rules"), ("interval", "Intervals")):
        if group := summary.controls.get(control):
            yield label, f"{group.downlinks:,} heard by motes, which sent {count(group.packets, 'uplink')}"
    if summary.budget_use is not None:
        yield "Airtime", f"{percent(summary.budget_use)} of the budget for uplinks"
    if summary.radio:
        yield "Radio", radio_note(summary)
    slots = f"{summary.late_slots:,} late, {summary.skipped_slots:,} skipped"
    if summary.lateness_p99_s > 1e-5:
        slots += f"; 99% began within {duration(summary.lateness_p99_s)}"
    yield "Slots", slots
    for mote, usage in summary.real_motes.items():
        yield (
            f"Board {mote}",
            f"{count(usage.commands, 'command')}; readings used in {count(usage.used, 'slot')}",
        )
