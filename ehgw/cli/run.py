"""`ehgw run`."""

import argparse

from ehgw.cli.flags.config import add_config, config_path
from ehgw.service.system import signals


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    signals.hold()
    from ehgw.service import daemon  # after `hold`: it takes a while, and libraries may start threads

    daemon.run(config_path(args))
    return 0
