"""`ehgw fit`: learn a model from recorded readings, and say what to expect of it."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import tomlkit

from ehgw.cli.flags import history as history_flags
from ehgw.cli.flags.values import positive_integer
from ehgw.cli.views.progress import progress_bar
from ehgw.errors import InputError
from ehgw.files.history import History, ReadOptions
from ehgw.files.history.words import count, duration, listed
from ehgw.files.model import write_model
from ehgw.fusion.fit import Fit, fit_model
from ehgw.model.source import SourceModel
from ehgw.wire.topics import ID_RULE, is_id

_MOSTLY_EMPTY = 0.5


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", "-o", type=Path, required=True, metavar="FILE", help="the model file to write")
    add("--channels", type=positive_integer, metavar="K", help="tune for K channels, and report their error")
    add("--memoryless", action="store_true", help="fit the paper's model, which forgets between slots")
    add("--components", type=positive_integer, metavar="N", help="fit the paper's model with N components")
    add(
        "--quantity",
        action="append",
        type=_quantity,
        metavar="NAME[=COLUMN]",
        help="fit a model of this quantity alone, with NAME in its file's name; may repeat",
    )
    history_flags.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    options = history_flags.options(args)
    if not args.quantity:
        history_flags.check_output(args.output, args.history)
        _write(*_learn(args, options), args.output)
        return 0
    outputs = _quantity_files(args)
    learnt = []
    for name, column in args.quantity:  # nothing is written unless every quantity can be fitted
        print(f"{name}:")
        learnt.append(_learn(args, replace(options, value_columns=(column,), is_one_quantity=True)))
        print()
    for (fit, history), output in zip(learnt, outputs.values(), strict=True):
        _write(fit, history, output)
        print()
    print("For the configuration, where a path is relative to that file:", end="\n\n")
    print(
        tomlkit.dumps({"quantities": {name: {"model": str(path)} for name, path in outputs.items()}}), end=""
    )
    return 0


def _quantity(text: str) -> tuple[str, str]:
    name, _, column = text.partition("=")
    if not is_id(name):
        raise argparse.ArgumentTypeError(
            f"should be NAME or NAME=COLUMN, with a NAME of {ID_RULE}; found {text!r}"
        )
    return name, column or name


def _quantity_files(args: argparse.Namespace) -> dict[str, Path]:
    """model.json becomes model.temperature.json, and so on."""
    if args.value_column:
        raise InputError("--quantity names the columns itself, as NAME=COLUMN; leave out --value-column")
    history_flags.check_output(args.output, args.history)
    outputs = {name: args.output.with_stem(f"{args.output.stem}.{name}") for name, _ in args.quantity}
    if len(outputs) < len(args.quantity):
        raise InputError("--quantity gives one name twice")
    for output in outputs.values():
        history_flags.check_output(output, args.history)
    return outputs


def _learn(args: argparse.Namespace, options: ReadOptions) -> tuple[Fit, History]:
    history = history_flags.read(args.history, options)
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
                float(history.unix_s[0]),
            )
        except InputError as error:
            raise InputError(f"{args.history[0]}: {error}") from None
    return fit, history


def _write(fit: Fit, history: History, output: Path) -> None:
    names = {mote: history.names[mote] for mote in fit.model.motes if mote in history.names}
    write_model(replace(fit.model, names=names), output)
    print(*_left_out(fit), f"Wrote {output}: {_describe(fit.model)}.", "", *_outlook(fit, history), sep="\n")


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
    if history.is_too_fine:
        yield "The history cannot show what error to expect of slots this short. Fit again without --step."
        return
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
