"""`ehgw backup`."""

import argparse
import sys
import time
from pathlib import Path

from ehgw.cli.flags.config import config_path
from ehgw.cli.flags.state import add_state, state_folder
from ehgw.files.config import read_config
from ehgw.service.backup.writing import write_backup


def configure(parser: argparse.ArgumentParser) -> None:
    add_state(parser, positional=False)
    where = parser.add_mutually_exclusive_group().add_argument
    where("backup", nargs="?", type=Path, metavar="FILE", help="default: ehgw-SITE-TIME.zip, in this folder")
    where("--output", type=Path, metavar="FILE", help="the same as FILE")
    parser.add_argument("--with-secrets", action="store_true", help="also take the password and key files")
    parser.epilog = "Prints the backup's path. The gateway may be running."


def run(args: argparse.Namespace) -> int:
    config = read_config(path := config_path(args))
    output = args.backup or args.output or Path()
    if output.is_dir():
        output /= f"ehgw-{config.site}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}.zip"
    manifest = write_backup(path, config, state_folder(args), output, with_secrets=args.with_secrets)
    if manifest.left_out:
        print(f"note: left out {' and '.join(manifest.left_out)}; see --with-secrets", file=sys.stderr)
    print(output)
    return 0
