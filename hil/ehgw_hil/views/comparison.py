"""Tables of strategies, controls and rivals."""

from collections.abc import Iterable, Iterator

from rich.text import Text

from ehgw_hil.comparison import Comparison, Sweep, control_run
from ehgw_hil.scenario.controls import CONTROLS
from ehgw_hil.scoring.summary import Performance
from ehgw_hil.views import style
from ehgw_hil.views.style import figure, joules, ratio
from ehgw_hil.views.summary import breaches, radio_note

_BAR_CELLS = 12
AXES = {"harvest": "harvest, times the scenario's", "capacity": "capacity (J)", "uplinks": "uplinks an hour"}


def print_ranking(title: Text, comparison: Comparison) -> None:
    outcomes, runs = comparison.outcomes, comparison.runs
    worst = max(outcome.rmse or 0.0 for outcome in outcomes.values())
    table = style.plain_table("", "RMSE", "", "Packets", "Spent", "on control", "Spilt", "÷ send-on-delta")
    table.columns[2].justify = "left"
    for name, outcome in sorted(outcomes.items(), key=lambda item: item[1].rmse or 0.0):
        bar, ours = style.bar((outcome.rmse or 0.0) / (worst or 1.0), _BAR_CELLS), runs.get(name)
        table.add_row(
            name,
            figure(outcome.rmse, comparison.first.unit),
            Text(bar, style.OURS if ours else style.RIVAL),
            f"{outcome.packets:,}",
            joules(outcome.spent_j),
            joules(ours.control_j) if ours else "",
            joules(outcome.spilt_j) if isinstance(outcome, Performance) else "",
            figure(ratio(ours.rmse, ours.send_on_delta), most_decimals=2) if ours else "",
            style=None if table.rows else "bold",
        )
    style.print_parts(title, table, Text("\n").join(_advice(comparison)), *_breaches([comparison]))


def _advice(comparison: Comparison) -> Iterator[Text]:
    runs, first = comparison.runs, comparison.first
    yield Text(
        f"Send-on-delta and the timer are tuned in hindsight, for the energy of {comparison.best}.", "dim"
    )
    yield Text("The last column holds each run against send-on-delta at that run's own energy.", "dim")
    if first.radio:
        yield Text(f"Mind that {radio_note(first)}.", "dim")
    controls = {control: runs[name] for control in CONTROLS if (name := control_run(control)) in runs}
    if len(controls) < 2:
        return
    control = min(controls, key=lambda each: controls[each].rmse or 0.0)
    advice = f'With this radio, harvest and airtime, control = "{control}" has the least error.'
    rivals = {
        "Send-on-delta": controls[control].send_on_delta,
        "A fixed timer": controls[control].fixed_timer,
    }
    worst, rival = max((ratio(controls[control].rmse, each) or 0.0, name) for name, each in rivals.items())
    if round(worst, 2) > 1:
        advice += f"\n{rival}, with no gateway, has {1 / worst:.2f} times that on the same energy."
    yield Text(advice, "bold")


def print_sweep(sweep: Sweep) -> None:
    first = sweep.comparisons[0].first
    table = style.plain_table(sweep.key, *sweep.comparisons[0].outcomes, left=0)
    for value, comparison in zip(sweep.values, sweep.comparisons, strict=True):
        errors = [outcome.rmse for outcome in comparison.outcomes.values()]
        best = min(errors, key=lambda error: error or 0.0)
        table.add_row(f"{value:g}", *(Text(figure(e), f"bold {style.OURS}" * (e == best)) for e in errors))
    what = f"RMSE in {first.unit}" if first.unit else "RMSE"
    title = Text.assemble((first.scenario, "bold"), f": {what}, by {AXES.get(sweep.key, sweep.key)}")
    style.print_parts(title, table, *_breaches(sweep.comparisons))


def _breaches(comparisons: Iterable[Comparison]) -> Iterator[Text]:
    for comparison in comparisons:
        for name, summary in comparison.runs.items():
            yield from (Text.assemble(f"{name}: ", breach) for breach in breaches(summary))
