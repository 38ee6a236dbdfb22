"""Several strategies on the same draws, and how they fare as one parameter changes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ehgw.errors import InputError
from ehgw.model.arrays import Floats
from ehgw.planning.progress import Progress
from ehgw_hil.scenario.loading import changed
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scoring.summary import Performance, Summary
from ehgw_hil.simulation import simulate, simulated_stage

POLLING = "poll-and-hold"
SWEEPS = {
    "channels": "schedule.channels",
    "harvest": "harvest.scale",
    "capacity": "mote_defaults.capacity_j",
    "motes": "source.motes",
    "seed": "seed",
}
"""Short names for the keys that size a site, and for its weather."""


@dataclass(frozen=True, eq=False)
class Comparison:
    summaries: list[Summary]
    """One for each strategy."""
    errors: dict[str, Floats]
    """Each slot's RMSE, for each strategy and for polling."""

    @property
    def outcomes(self) -> dict[str, Performance]:
        by_strategy: dict[str, Performance] = {summary.strategy: summary for summary in self.summaries}
        return by_strategy | {POLLING: self.summaries[0].poll_and_hold}


@dataclass(frozen=True, eq=False)
class Sweep:
    key: str
    values: Sequence[float]
    comparisons: list[Comparison]


def compare(scenario: Scenario, strategies: Sequence[str], progress: Progress) -> Comparison:
    stage, summaries, errors = simulated_stage(scenario), [], {}
    for index, strategy in enumerate(strategies):
        site = replace(stage.site, strategy=strategy)
        trial = simulate(replace(stage, site=site), _part(progress, index, len(strategies)))
        summaries.append(trial.summary())
        errors[strategy] = trial.scoreboard.rmse
    return Comparison(summaries, errors | {POLLING: trial.scoreboard.polling_rmse})


def sweep(
    scenario: Scenario, strategies: Sequence[str], name: str, values: Sequence[float], progress: Progress
) -> Sweep:
    """`name` is a short name or a dotted key. `harvest` multiplies the scenario's own."""
    if name not in SWEEPS and "." not in name:
        raise InputError(f"cannot sweep {name!r}: name {', '.join(SWEEPS)}, or a key such as radio.loss")
    factor = scenario.harvest.scale if name == "harvest" else 1
    variants = [changed(scenario, {SWEEPS.get(name, name): value * factor}) for value in values]
    parts = (_part(progress, index, len(variants)) for index in range(len(variants)))
    comparisons = [compare(variant, strategies, part) for variant, part in zip(variants, parts, strict=True)]
    return Sweep(name, values, comparisons)


def _part(progress: Progress, index: int, count: int) -> Progress:
    return lambda share: progress((index + share) / count)
