"""`ehgw fill`: a history with its gaps filled, and an error bar on each value."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from ehgw.cli.flags import history as history_flags
from ehgw.cli.views.fill_plot import MAX_PANELS, draw_fill
from ehgw.cli.views.plotting import new_figure, save_figure
from ehgw.cli.views.progress import progress_bar
from ehgw.errors import InputError
from ehgw.files.filled import FilledHistory, write_long, write_wide
from ehgw.files.history import History
from ehgw.files.history.words import count, duration, listed
from ehgw.files.model import read_model
from ehgw.files.readings import evident_bounds
from ehgw.files.text import replacing
from ehgw.fusion.fill import fill
from ehgw.fusion.fill_check import GapScore, check_fill
from ehgw.model.arrays import Floats
from ehgw.model.source import SourceModel


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", "-o", type=Path, metavar="FILE", help="the CSV file to write; default: standard output")
    add("--model", type=Path, metavar="FILE", help="from `ehgw fit`; default: learn one from the history")
    add("--causal", action="store_true", help="use no later row, as the running gateway must")
    add("--wide", action="store_true", help="write a row for each time, and columns for each mote")
    add("--plot", type=Path, metavar="FILE", help="draw the motes with the most gaps: .png, .svg or .pdf")
    add("--check", action="store_true", help="hide some readings, and report how well they come back")
    history_flags.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.output:
        history_flags.check_output(args.output, [*args.history, *filter(None, [args.model])])
    figure = new_figure(args.plot) if args.plot else None
    model = read_model(args.model) if args.model else None
    history = history_flags.read(args.history, history_flags.options(args))
    _tell(*history.notes)
    if model:
        history = _with_silent_motes(history, model)
        model = _for_history(model, history, args.model)

    def filled(readings: Floats, label: str) -> tuple[Floats, Floats]:
        bounds = evident_bounds(readings, args.causal)
        with progress_bar(label) as progress:
            try:
                start_s = float(history.unix_s[0])
                return fill(readings, history.step_s, start_s, model, args.causal, progress, bounds)
            except InputError as error:
                raise InputError(f"{args.history[0]}: {error}") from None

    if args.check:
        scores = check_fill(history.values, lambda seen: filled(seen, "Checking"), args.causal)
        print(*_check_report(scores, history, args), sep="\n", flush=True)
        if not (args.output or figure):
            return 0
    result = FilledHistory(history.motes, history.unix_s, history.values, *filled(history.values, "Filling"))
    if args.output or not (args.check or figure):
        _write(result, args.output, args.wide)
    _tell(*_summary(result, args.output))
    if figure:
        draw_fill(figure, result, history.unit)
        save_figure(figure, args.plot)
        others = f", of the {MAX_PANELS} motes with the most gaps; --only chooses others"
        _tell(f"Drew {args.plot}{others if len(history.motes) > MAX_PANELS else ''}.")
    return 0


def _tell(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)


def _with_silent_motes(history: History, model: SourceModel) -> History:
    """A column with no reading at all can still be filled from its neighbours, if the model knows it."""
    if not (silent := tuple(mote for mote in history.silent if mote in model.motes)):
        return history
    _tell(f"Took {listed(silent)} back in, since the model knows them.")
    values = np.pad(history.values, ((0, 0), (0, len(silent))), constant_values=np.nan)
    return replace(history, motes=history.motes + silent, values=values)


def _for_history(model: SourceModel, history: History, path: Path) -> SourceModel:
    known = set(model.motes)
    new = [mote for mote in history.motes if mote not in known]
    if len(new) == len(history.motes):
        raise InputError(
            f"{path}: the model is of {listed(model.motes)}, but the history has {listed(new)}; "
            "leave out --model to learn one from the history"
        )
    if new:
        _tell(f"The model does not know {listed(new)}, so they are learnt on the way.")
    return model.for_motes(history.motes)


def _write(result: FilledHistory, path: Path | None, wide: bool) -> None:
    write = write_wide if wide else write_long
    bar = progress_bar("Writing") if path else nullcontext(lambda _: None)  # a bar would garble the rows
    with replacing(path) if path else nullcontext(sys.stdout) as file, bar as progress:
        write(result, file, progress)


def _summary(result: FilledHistory, path: Path | None) -> Iterator[str]:
    unknown = np.isnan(result.value)
    gaps = np.isnan(result.readings) & ~unknown
    error = f", with a median standard error of {np.median(result.std[gaps]):.2g}" if gaps.any() else ""
    yield f"Filled {gaps.sum():,} of {count(gaps.size, 'cell')}{error}."
    if unknown.any():
        motes = listed(list(compress(result.motes, unknown.sum(axis=0).tolist())))
        yield f"Left {count(int(unknown.sum()), 'cell')} empty, where nothing was known yet of {motes}."
    if path:
        yield f"Wrote {path}."


def _check_report(scores: list[GapScore], history: History, args: argparse.Namespace) -> Iterator[str]:
    if not scores:
        yield "The history has too few readings to hide any. Check again when there are 40 rows or more."
        return
    rival = "last value" if args.causal else "interpolation"
    yield f"RMSE on {count(sum(score.cells for score in scores), 'reading')} that were hidden:"
    yield f"{'gap':>14} {'readings':>10} {'ehgw':>10} {rival:>14} {'95% interval holds':>19}"
    for s in scores:
        gap = duration(s.gap_rows * history.step_s)
        yield f"{gap:>14} {s.cells:10,} {s.rmse:10.3g} {s.rival_rmse:14.3g} {s.coverage:19.0%}"
    if args.model:
        yield "If the model was fitted on this history, it has seen them, and these figures flatter it."
