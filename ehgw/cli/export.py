"""`ehgw export`."""

import argparse
import csv
import itertools
import math
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from ehgw.cli.flags.values import unix_s
from ehgw.errors import InputError
from ehgw.files.config import read_config, state_dir
from ehgw.files.text import replacing
from ehgw.gateway.estimate import iso_time
from ehgw.gateway.events import SlotRecord
from ehgw.service.state.history import read_slots

_READINGS = ("time", "slot", "mote", "value", "std", "used")
_SAMPLES = ("time", "slot", "mote", "value")


def configure(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--config", type=Path, metavar="FILE")
    where.add_argument(
        "--state-dir", type=Path, metavar="FOLDER", help="read this state, with no configuration"
    )
    add = parser.add_argument
    add("--samples", action="store_true", help="what motes sent, for `ehgw fit`, not the estimates")
    add("--from", dest="since", type=unix_s, default=-math.inf, metavar="TIME", help="start at this time")
    add("--to", dest="until", type=unix_s, default=math.inf, metavar="TIME", help="stop before this time")
    add("--output", type=Path, metavar="FILE", help="default: standard output")
    parser.epilog = "A TIME is in ISO 8601, and UTC unless it has a zone."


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
