"""`ehgw fit`: learn a model from recorded readings, and say what to expect of it."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from ehgw.cli.flags import history as history_flags
from ehgw.cli.flags.values import positive_integer
from ehgw.cli.views.progress import progress_bar
from ehgw.errors import InputError
from ehgw.files.history import History, read_history
from ehgw.files.history.words import count, duration, listed
from ehgw.files.model import write_model
from ehgw.files.text import check_writable
from ehgw.fusion.fit import Fit, fit_model
from ehgw.model.source import SourceModel

_MOSTLY_EMPTY = 0.5


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("history", type=Path, nargs="+", metavar="HISTORY", help="files of readings, or folders of them")
    add("--output", "-o", type=Path, required=True, metavar="FILE", help="the model file to write")
    add("--channels", type=positive_integer, metavar="K", help="tune for K channels, and report their error")
    add("--memoryless", action="store_true", help="fit the paper's model, which forgets between slots")
    add("--components", type=positive_integer, metavar="N", help="fit the paper's model with N components")
    history_flags.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    check_writable(args.output)
    if args.output.is_file() and any(path.is_file() and path.samefile(args.output) for path in args.history):
        raise InputError(f"{args.output}: is the history itself; give --output another name")
    with progress_bar("Reading") as progress:
        history = read_history(args.history, history_flags.options(args), progress)
    print(*history.notes, sep="\n", flush=True)
    with progress_bar("Fitting") as progress:
        try:
            fit = fit_model(
                history.motes,
                history.values,
                history.step_s,
                args.components,
                args.memoryless,
                progress,
                args.channels,
            )
        except InputError as error:
            raise InputError(f"{args.history[0]}: {error}") from None
    write_model(fit.model, args.output)
    print(
        *_left_out(fit),
        f"Wrote {args.output}: {_describe(fit.model)}.",
        "",
        *_outlook(fit, history),
        sep="\n",
    )
    return 0


def _left_out(fit: Fit) -> Iterator[str]:
    later = "the gateway will learn them as it runs"
    if fit.glitches:
        where = listed([f"{number:,} of {mote}" for mote, number in fit.glitches.items()])
        total = count(sum(fit.glitches.values()), "reading")
        yield f"Left out {total} that stood far from all else that the mote read: {where}."
    if fit.scarce:
        fate = later if fit.model.dynamics else "they are not in the model"
        yield f"Some motes have too few readings, so {fate}: {listed(fit.scarce)}."
    if fit.constant:
        fate = later if fit.model.dynamics else "the model holds them constant"
        yield f"Some motes never changed, so {fate}; check their sensors: {listed(fit.constant)}."


def _describe(model: SourceModel) -> str:
    motes = count(len(model.motes), "mote")
    if not model.dynamics:
        return f"the paper's model of {motes}, with {count(len(model.prior.covariance), 'component')}"
    times_s = {layer.time_constant_s for layer in model.dynamics.layers}
    return f"a model of {motes}, with memory over {' and '.join(map(duration, sorted(times_s)))}"


def _outlook(fit: Fit, history: History) -> Iterator[str]:
    if not fit.outlooks:
        yield "The history is too short to test the model on. Fit again when there are 40 rows or more."
        return
    yield f"Error to expect, from {count(fit.held_out_rows, 'row')} that were held out:"
    yield "  channels       RMSE  poll-and-hold  95% interval holds"
    for row in fit.outlooks:
        yield f"{row.channels:10} {row.rmse:10.3g} {row.poll_and_hold_rmse:14.3g} {row.coverage:19.0%}"
    yield f"That is over all motes, with ample energy and slots of {duration(history.step_s)}."
    yield "Poll-and-hold asks the motes in turn and keeps each one's last value."
    if fit.empty_share > _MOSTLY_EMPTY:
        yield "Most cells were empty and had to be filled in, so take these figures as rough."
