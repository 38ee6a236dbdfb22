"""`ehgw export`."""

import argparse
import csv
import itertools
import math
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from datetime import UTC, datetime
from pathlib import Path

from ehgw.errors import InputError
from ehgw.files.config import read_config, state_dir
from ehgw.files.text import replacing
from ehgw.gateway.events import SlotRecord
from ehgw.gateway.slot import iso_time
from ehgw.service.state.history import read_slots

_READINGS = ("time", "slot", "mote", "value", "std", "used")
_SAMPLES = ("time", "slot", "mote", "value")


def configure(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--config", type=Path, metavar="FILE")
    where.add_argument(
        "--state-dir", type=Path, metavar="FOLDER", help="read this state, with no configuration"
    )
    parser.add_argument(
        "--samples", action="store_true", help="what motes sent, for `ehgw fit`, not the estimates"
    )
    parser.add_argument(
        "--from",
        dest="since",
        type=_unix_s,
        default=-math.inf,
        metavar="TIME",
        help="ISO 8601, UTC unless it has a zone",
    )
    parser.add_argument(
        "--to",
        dest="until",
        type=_unix_s,
        default=math.inf,
        metavar="TIME",
        help="up to this, and without it",
    )
    parser.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")


def run(args: argparse.Namespace) -> int:
    if args.since >= args.until:
        raise InputError("--from should be before --to")
    folder = args.state_dir or state_dir(args.config, read_config(args.config))
    records = read_slots(folder, args.since, args.until)
    first = list(itertools.islice(records, 1))  # a missing state shows before any output
    if not first:
        print("ehgw: the history holds no slot in that range", file=sys.stderr)
    header, rows = (_SAMPLES, _samples) if args.samples else (_READINGS, _readings)
    with replacing(args.output) if args.output else nullcontext(sys.stdout) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for record in itertools.chain(first, records):
            writer.writerows(rows(record))
    return 0


def _readings(record: SlotRecord) -> Iterator[tuple[object, ...]]:
    time = iso_time(record.unix_s)
    for i, (value, std) in enumerate(zip(record.value.tolist(), record.std.tolist(), strict=True)):
        yield time, record.slot, _as_text(record.motes[i]), value, f"{std:.7g}", int(i in record.samples)


def _samples(record: SlotRecord) -> Iterator[tuple[object, ...]]:
    for k, values in enumerate(zip(*record.samples.values(), strict=True)):
        time = iso_time(record.unix_s + k * record.sample_interval_s)
        for i, value in zip(record.samples, values, strict=True):
            yield time, record.slot, _as_text(record.motes[i]), float(value)


def _as_text(mote: str) -> str:
    """A spreadsheet would take an id that starts with a minus for a formula."""
    return f"'{mote}" if mote.startswith("-") else mote


def _unix_s(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should be like 2026-03-01 or 2026-03-01T10:00Z") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
