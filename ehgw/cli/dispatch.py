"""Runs a program whose subcommands are modules, each with `configure(parser)` and `run(args) -> int`."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Mapping, Sequence

from ehgw import __version__
from ehgw.errors import EhgwError, InputError


def dispatch(
    program: str, about: str, package: str, commands: Mapping[str, str], argv: Sequence[str] | None
) -> int:
    """Only the chosen command's module is imported, so the daemon's memory holds no plotting or fitting."""
    # Our matrices are small: BLAS threads would only spin, and take memory that a Pi lacks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _make_streams_forgiving()
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog=program, description=about)
    parser.add_argument("--version", action="version", version=f"{program} {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    try:
        for name, summary in commands.items():
            subparser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
            if words[:1] == [name]:
                module = importlib.import_module(f"{package}.{name.replace('-', '_')}")
                module.configure(subparser)
                subparser.set_defaults(run=module.run)
        args = parser.parse_args(words)
        status: int = args.run(args)
        sys.stdout.flush()
    except EhgwError as error:
        print(f"{program}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except OSError as error:  # such as a full disk, or a folder that this user may not enter
        if not isinstance(error, BrokenPipeError):  # only a reader that has left, as `| head` does
            place = f"{error.filename}: " if error.filename else ""
            print(f"{program}: {place}{error.strerror or error}", file=sys.stderr)
        _flush_or_discard()
        return 1
    return status


def _make_streams_forgiving() -> None:
    """A closed standard output, or a unit or a bar in an ASCII locale, must not end a run."""
    sys.stdout = sys.stdout or io.StringIO()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def _flush_or_discard() -> None:
    """Output that cannot be written would fail once more, and loudly, when Python exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
