"""How a command is told which configuration to use: by a flag, by a plain argument, or not at all."""

import argparse
import os
from pathlib import Path

from ehgw.errors import InputError

NAME = "ehgw.toml"
USUAL_PLACES = (Path(NAME), Path("/etc/ehgw") / NAME)


def add_config(parser: argparse.ArgumentParser, *, positional: bool = True) -> None:
    """Add `--config FILE` and, unless the command has a plain argument of its own, the same as one."""
    places = ", or else ".join(map(str, USUAL_PLACES))
    parser.add_argument("--config", type=Path, metavar="FILE", help=f"the configuration (default: {places})")
    if positional:
        parser.add_argument("config_file", nargs="?", type=Path, metavar="FILE", help="the same as --config")


def find_config(args: argparse.Namespace) -> Path | None:
    """The file that was named, or that is in a folder that was named, or else the first in a usual place."""
    named: set[Path] = set(filter(None, (args.config, getattr(args, "config_file", None))))
    if len(named) > 1:
        raise InputError(f"two configurations were named, {args.config} and {args.config_file}; name one")
    if named:
        path = named.pop()
        return path / NAME if os.path.isfile(path / NAME) else path  # noqa: PTH113 - never raises
    return next(filter(os.path.lexists, USUAL_PLACES), None)


def config_path(args: argparse.Namespace) -> Path:
    """As `find_config`, for a command that cannot do without one."""
    if path := find_config(args):
        return path
    places = " or ".join(map(str, USUAL_PLACES))
    raise InputError(
        f"there is no {places}; name a configuration with --config, or write one with `ehgw init`"
    )
