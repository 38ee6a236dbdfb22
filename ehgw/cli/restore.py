"""`ehgw restore`."""

import argparse
from pathlib import Path

from ehgw.cli.flags.config import NAME, find_config
from ehgw.cli.flags.state import add_state
from ehgw.service.backup.restoring import restore


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("backup", type=Path, metavar="BACKUP", help="a file that `ehgw backup` wrote")
    add_state(parser, positional=False)
    parser.add_argument("--force", action="store_true", help="even if a site's history is there already")
    parser.epilog = "The configuration goes to --config, and its files beside it. Nothing is deleted."


def run(args: argparse.Namespace) -> int:
    path = find_config(args) or Path(NAME)
    if path.is_dir():
        path /= NAME
    manifest, folder, kept = restore(args.backup, path, args.state_dir, force=args.force)
    print(f"Restored site {manifest.site} as it was at {manifest.time}: {path}, with its state in {folder}.")
    for each in kept:
        print(f"What was in the way is kept as {each}.")
    for key in manifest.left_out:
        print(f"The backup holds no secrets: put the file of {key} in place.")
    print(f"Next: `ehgw check --config {path} --connect`, then start the gateway.")
    return 0
