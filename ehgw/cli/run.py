"""`ehgw run`."""

import argparse
import importlib
import sys

from ehgw.cli.flags.config import add_config, config_path
from ehgw.service.system import signals


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    signals.hold()
    _import_structlog_without_rich()
    from ehgw.service import daemon  # after `hold`: it takes a while, and libraries may start threads

    daemon.run(config_path(args))
    return 0


def _import_structlog_without_rich() -> None:
    """It loads rich if it can, for tracebacks that we do not use, and that costs the daemon megabytes."""
    if "rich" not in sys.modules:
        sys.modules["rich"] = None  # type: ignore[assignment]
        try:
            importlib.import_module("structlog")
        finally:
            del sys.modules["rich"]
