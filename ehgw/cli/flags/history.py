"""The flags that settle what a history leaves open, for every command that reads one."""

import argparse

from ehgw.cli.flags.values import number, positive_number, unix_s
from ehgw.files.history import ReadOptions


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading the history", "Most files need none of these. A COLUMN is a name, or a number from 1."
    ).add_argument
    add("--step", type=positive_number, metavar="SECONDS", help="time from one row to the next")
    add("--since", type=unix_s, metavar="TIME", help="leave out what is before this ISO time")
    add("--until", type=unix_s, metavar="TIME", help="leave out what is at or after this ISO time")
    add("--only", action="append", metavar="PATTERN", help="keep only motes such as '*_temp'; may repeat")
    add("--time-column", metavar="COLUMN", help="the column of times, or 'none'")
    add("--mote-column", metavar="COLUMN", help="the column that names each row's mote, or 'none'")
    add("--value-column", action="append", metavar="COLUMN", help="a column of readings; may repeat")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add("--changes", action=argparse.BooleanOptionalAction, help="whether a value holds until the next")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 01/02/03")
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
        missing=args.missing and tuple(code for code in args.missing if code is not None),
    )


def _sentinel(text: str) -> float | None:
    return None if text == "none" else number(text)
