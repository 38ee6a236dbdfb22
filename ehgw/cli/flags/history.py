"""The flags that settle what a history leaves open, for every command that reads one."""

import argparse
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

from ehgw.cli.flags.values import number, positive_number, unix_s
from ehgw.cli.views.progress import progress_bar
from ehgw.errors import InputError
from ehgw.files.history import History, ReadOptions, read_history
from ehgw.files.history.cells.zones import find_zone
from ehgw.files.text import check_writable


def add_flags(parser: argparse.ArgumentParser) -> None:
    about = "files of readings, or folders, archives or workbooks of them"
    parser.add_argument("history", type=Path, nargs="+", metavar="HISTORY", help=about)
    add = parser.add_argument_group(
        "reading the history", "Most files need none of these. A COLUMN is a name, or a number from 1."
    ).add_argument
    add("--step", type=positive_number, metavar="SECONDS", help="time from one row to the next")
    add("--since", type=unix_s, metavar="TIME", help="leave out what is before this ISO time")
    add("--until", type=unix_s, metavar="TIME", help="leave out what is at or after this ISO time")
    add("--only", action="append", metavar="PATTERN", help="keep only motes such as '*_temp'; may repeat")
    add("--time-column", metavar="COLUMN", help="the times' column, several with commas, or 'none'")
    add("--mote-column", metavar="COLUMN", help="the same for the name of each row's mote")
    add(
        "--value-column",
        action="append",
        metavar="COLUMN",
        help="a column of readings, or a quantity's word in the motes' names; may repeat",
    )
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add("--changes", action=argparse.BooleanOptionalAction, help="whether a value holds until the next")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 01/02/03")
    add("--timezone", type=_zone, metavar="ZONE", help="of times that name none: Europe/Berlin, UTC-5")
    add("--encoding", type=_encoding, metavar="NAME", help="of text that is not Unicode, such as cp1251")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")
    add(
        "--missing",
        action="append",
        type=_sentinel,
        metavar="NUMBER",
        help="a number that means no reading, in place of those found; may repeat; 'none' keeps all",
    )


def options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        step_s=args.step,
        since_unix_s=args.since,
        until_unix_s=args.until,
        motes=tuple(args.only or ()),
        time_column=args.time_column,
        mote_column=args.mote_column,
        value_columns=tuple(args.value_column or ()),
        header=args.header,
        changes=args.changes,
        date_order=args.date_order,
        decimal=args.decimal,
        zone=args.timezone,
        encoding=args.encoding,
        missing=args.missing and tuple(code for code in args.missing if code is not None),
    )


def read(paths: Sequence[Path], wanted: ReadOptions) -> History:
    with progress_bar("Reading") as progress:
        return read_history(paths, wanted, progress)


def check_output(output: Path, inputs: Sequence[Path]) -> None:
    check_writable(output)
    if output.is_file() and any(path.is_file() and path.samefile(output) for path in inputs):
        raise InputError(f"{output}: is the history itself, or its model; give --output another name")


def _zone(text: str) -> tzinfo:
    if (zone := find_zone(text)) is None:
        raise argparse.ArgumentTypeError(f"should be like Europe/Berlin, UTC or UTC-5, found {text!r}")
    return zone


def _encoding(text: str) -> str:
    try:
        b"\xe4".decode(text, "replace")
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"should be like cp1251 or shift_jis, found {text!r}") from None
    return text


def _sentinel(text: str) -> float | None:
    return None if text == "none" else number(text)
