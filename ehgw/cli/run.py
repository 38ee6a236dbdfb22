"""`ehgw run`."""

import argparse
from pathlib import Path

from ehgw.service.system import signals


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="FILE")


def run(args: argparse.Namespace) -> int:
    signals.hold()
    from ehgw.service import daemon  # after `hold`: it takes a while, and libraries may start threads

    daemon.run(args.config)
    return 0
