"""`ehgw init`."""

import argparse
import shlex
from importlib.resources import files
from pathlib import Path

import tomlkit

from ehgw.cli.flags.config import NAME
from ehgw.errors import InputError
from ehgw.files.config import Config, set_up
from ehgw.files.document import validate


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", default=NAME, help="or a folder for it (default: %(default)s)")
    parser.add_argument("--site", metavar="ID", help="the site's name in its topics")
    parser.add_argument("--motes", nargs="*", metavar="ID", help="the motes' ids, or none yet")
    parser.add_argument("--state-dir", metavar="FOLDER", help="where the gateway keeps its state")


def run(args: argparse.Namespace) -> int:
    path = Path(args.file)
    if args.file.endswith("/") or path.is_dir():
        path /= NAME
    document = tomlkit.parse(files("ehgw.cli").joinpath("example.toml").read_text(encoding="utf-8"))
    given = {"site": args.site, "mote_ids": args.motes, "state_dir": args.state_dir}
    document.update({key: value for key, value in given.items() if value is not None})
    set_up(path, validate(Config, document.unwrap(), str(path)))
    try:
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(document.as_string())
    except FileExistsError:
        raise InputError(f"{path}: already exists, and is left as it is") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: ehgw check {shlex.quote(str(path))} --connect")
    return 0
