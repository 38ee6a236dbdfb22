"""Tables of strategies."""

from collections.abc import Iterable, Iterator

from rich.text import Text

from ehgw_hil.comparison import POLLING, Comparison, Sweep
from ehgw_hil.views import style
from ehgw_hil.views.style import figure, joules, percent
from ehgw_hil.views.summary import breaches

_BAR_CELLS = 16
AXES = {"harvest": "harvest, times the scenario's", "capacity": "capacity (J)"}


def print_ranking(title: Text, comparison: Comparison) -> None:
    outcomes, unit = comparison.outcomes, comparison.summaries[0].unit
    worst = max(outcome.rmse or 0.0 for outcome in outcomes.values())
    table = style.plain_table("", "RMSE", "", "Channels", "Spent", "Spilt")
    table.columns[2].justify = "left"
    for name, outcome in sorted(outcomes.items(), key=lambda item: item[1].rmse or 0.0):
        bar = style.bar((outcome.rmse or 0.0) / (worst or 1.0), _BAR_CELLS)
        table.add_row(
            name,
            figure(outcome.rmse, unit),
            Text(bar, style.POLLING if name == POLLING else style.OURS),
            percent(outcome.channel_use),
            joules(outcome.spent_j),
            joules(outcome.spilt_j),
            style=None if table.rows else "bold",
        )
    style.print_parts(title, table, *_breaches([comparison]))


def print_sweep(sweep: Sweep) -> None:
    first = sweep.comparisons[0].summaries[0]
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
        for summary in comparison.summaries:
            yield from (Text.assemble(f"{summary.strategy}: ", breach) for breach in breaches(summary))
