"""How a command is told which state to use: by the site's configuration, or by its folder."""

import argparse
from pathlib import Path

from ehgw.cli.flags.config import add_config, config_path
from ehgw.files.config import read_config, state_dir


def add_state(parser: argparse.ArgumentParser, *, positional: bool = True) -> None:
    add_config(parser, positional=positional)
    parser.add_argument(
        "--state-dir", type=Path, metavar="FOLDER", help="use this state, not the configuration's"
    )


def state_folder(args: argparse.Namespace) -> Path:
    if folder := args.state_dir:
        return Path(folder)
    path = config_path(args)
    return state_dir(path, read_config(path))
