"""`ehgw-hil paper`: redraw the paper's figures."""

import argparse
from pathlib import Path

from ehgw.cli.views.progress import progress_bar
from ehgw.errors import InputError
from ehgw_hil.paper.catalogue import FIGURES

_FULL_DRAWS, _QUICK_DRAWS = 5, 1


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", type=Path, default=Path("figures"), metavar="FOLDER", help="default: %(default)s")
    add("--quick", action="store_true", help=f"one random problem a point, in place of {_FULL_DRAWS}")


def run(args: argparse.Namespace) -> int:
    try:
        args.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{args.output}: cannot be made a folder: {error.strerror}") from None
    for figure in FIGURES:
        with progress_bar(figure.name) as progress:
            picture = figure.write(args.output, _QUICK_DRAWS if args.quick else _FULL_DRAWS, progress)
        print(f"{picture} and .csv: {figure.title}", flush=True)
    return 0
