"""Reads a scenario's source of readings and its harvest trace, and makes the gateway's model."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from ehgw.cli.flags import history as history_flags
from ehgw.cli.views.progress import progress_bar
from ehgw.errors import InputError
from ehgw.files.history import History, read_history
from ehgw.files.history.words import listed
from ehgw.files.model import read_model
from ehgw.model.arrays import Floats
from ehgw.model.source import SourceModel
from ehgw_hil.scenario.schema import MEMORYLESS, NO_MODEL, HarvestTable, Scenario, SourceTable
from ehgw_hil.scenario.synthetic import field_model, mote_names, paper_model, scatter_m
from ehgw_hil.world.harvest import HarvestTrace
from ehgw_hil.world.source import DrawnSource, RecordedSource, Source


@dataclass(frozen=True, eq=False)
class SensedSource:
    """The motes, and the source that they read."""

    motes: tuple[str, ...]
    source: Source
    positions_m: Floats | None = None
    past: Floats | None = None
    """A recording's rows before the first that is played."""


def read_source(scenario: Scenario, motes: Sequence[str] | None = None) -> SensedSource:
    """A scenario in; its motes and their source out. `motes` replaces the scenario's own ids."""
    table = scenario.source
    if table.kind == "recording":
        return _recorded(_history("source", table), table.first_row, motes)
    if table.kind == "model":
        model = read_model(Path(str(table.file)))
        model = model.for_motes(motes or model.motes)
        return SensedSource(model.motes, DrawnSource(model))
    motes, rng = tuple(motes or mote_names(table.motes)), scenario.rng("layout")
    if table.kind == "paper":
        return SensedSource(motes, DrawnSource(paper_model(table, motes, rng)))
    positions_m = scatter_m(len(motes), rng)
    return SensedSource(motes, DrawnSource(field_model(table, motes, positions_m)), positions_m)


@dataclass(frozen=True, eq=False)
class ScenarioData:
    """All that is read from files or fitted, by quantity. Scenarios that differ in nothing else share it."""

    sensed: dict[str, SensedSource]
    models: dict[str, SourceModel | None]
    """The gateway's."""
    trace: HarvestTrace | None


def read_data(scenario: Scenario) -> ScenarioData:
    """The first quantity's source decides who the motes are, and where they stand."""
    sensed: dict[str, SensedSource] = {}
    motes: Sequence[str] = ()
    for name in scenario.quantity_names:
        sensed[name] = read_source(scenario.of_quantity(name), motes)
        motes = sensed[name].motes
    models = {name: _gateway_model(scenario.of_quantity(name), each) for name, each in sensed.items()}
    return ScenarioData(sensed, models, read_trace(scenario, motes))


def _gateway_model(scenario: Scenario, sensed: SensedSource) -> SourceModel | None:
    """By default the true model, or for a recording one that is fitted on its earlier rows."""
    source, memoryless = sensed.source, scenario.model == MEMORYLESS
    if scenario.model == NO_MODEL:
        return None
    if scenario.model and not memoryless:
        model = read_model(Path(scenario.model))
        if set(model.motes).isdisjoint(sensed.motes):
            raise InputError(f"model: {scenario.model} knows none of these motes, such as {sensed.motes[0]}")
        return model
    if isinstance(source, DrawnSource):
        return replace(source.model, dynamics=None) if memoryless else source.model
    if sensed.past is None or not len(sensed.past):
        raise InputError(
            f'source.first_row: no rows come before it to fit a model on; or set model = "{NO_MODEL}"'
        )
    from ehgw.fusion.fit import fit_model  # brings in scipy, which most scenarios never need

    with progress_bar("Fitting a model") as progress:
        fit = fit_model(sensed.motes, sensed.past, source.step_s, memoryless=memoryless, progress=progress)
    return fit.model


def read_trace(scenario: Scenario, motes: Sequence[str]) -> HarvestTrace | None:
    """Gaps and negative values harvest nothing."""
    table = scenario.harvest
    if table.kind != "trace":
        return None
    history = _history("harvest", table)
    values = np.roll(_columns("harvest", history, motes), -table.first_row, axis=0)
    return HarvestTrace(np.nan_to_num(values).clip(min=0), history.step_s)


class _FlagParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}.flags: {message}")


def _history(key: str, table: SourceTable | HarvestTable) -> History:
    """`flags` are those with which `ehgw fit` would read the file."""
    parser = _FlagParser(prog=key, add_help=False, allow_abbrev=False)
    history_flags.add_flags(parser)
    args = parser.parse_args([*table.flags, "--", str(table.file)])
    history = read_history(args.history, history_flags.options(args))
    for note in history.notes:
        print(f"{key}: {note}", file=sys.stderr)
    if table.first_row >= (rows := len(history.values)):
        raise InputError(f"{key}.first_row: is {table.first_row}, but {table.file} has {rows:,} rows")
    return history


def _recorded(history: History, first_row: int, motes: Sequence[str] | None) -> SensedSource:
    motes = tuple(motes or history.motes)
    values = _columns("source", history, motes)
    past, played = values[:first_row], values[first_row:]
    known = np.isfinite(past)
    first_reading = np.nan_to_num(played[np.isfinite(played).argmax(axis=0), np.arange(len(motes))])
    mean = np.divide(
        past.sum(axis=0, where=known), known.sum(axis=0), out=first_reading, where=known.any(axis=0)
    )
    return SensedSource(motes, RecordedSource(played, history.step_s, mean), past=past)


def _columns(key: str, history: History, motes: Sequence[str]) -> Floats:
    """Each mote gets the column of its name. The others are dealt the columns in turn."""
    named = {name: column for column, name in enumerate(history.motes)}
    if unnamed := [mote for mote in motes if mote not in named]:
        print(f"{key}: Motes with no column of their own borrow one: {listed(unnamed)}.", file=sys.stderr)
    return history.values[:, [named.get(mote, i % len(named)) for i, mote in enumerate(motes)]]
