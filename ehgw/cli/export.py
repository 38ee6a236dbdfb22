"""`ehgw export`."""

import argparse
import csv
import itertools
import math
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from ehgw.cli.flags.config import config_path
from ehgw.cli.flags.state import add_state, state_folder
from ehgw.cli.flags.values import unix_s
from ehgw.errors import InputError
from ehgw.files.config import load_config
from ehgw.files.text import as_csv_text, replacing
from ehgw.gateway.estimate import iso_time
from ehgw.gateway.events import QuantityRecord, SlotRecord
from ehgw.gateway.site import UNNAMED
from ehgw.service.state.curves import readings_in
from ehgw.service.state.history import read_quantities, read_slots

_READINGS = ("time", "slot", "mote", "value", "std", "used")
_SAMPLES = ("time", "slot", "mote", "value")


def configure(parser: argparse.ArgumentParser) -> None:
    add_state(parser)
    add, what = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    what("--samples", action="store_true", help="what motes sent, for `ehgw fit`, not the estimates")
    what("--smooth", action="store_true", help="estimate again with hindsight, from later readings too")
    add("--quantity", metavar="NAME", help="only this one; default: all, with a column that names each")
    add("--from", dest="since", type=unix_s, default=-math.inf, metavar="TIME", help="start at this time")
    add("--to", dest="until", type=unix_s, default=math.inf, metavar="TIME", help="stop before this time")
    add("--output", type=Path, metavar="FILE", help="default: standard output")
    parser.epilog = "A TIME is in ISO 8601, and UTC unless it has a zone."


def run(args: argparse.Namespace) -> int:
    if args.since >= args.until:
        raise InputError("--from should be before --to")
    folder = state_folder(args)
    known = read_quantities(folder)
    if args.quantity and args.quantity not in known:
        raise InputError(
            f"--quantity: the history has no {args.quantity!r}, only {', '.join(known) or 'no slots'}"
        )
    labelled = not args.quantity and known not in ([], [UNNAMED])
    records = _smoothed(args, folder) if args.smooth else read_slots(folder, args.since, args.until)
    first = list(itertools.islice(records, 1))  # a fault shows before any output
    if not first:
        print("ehgw: the history holds no slot in that range", file=sys.stderr)
    header, rows = (_SAMPLES, _samples) if args.samples else (_READINGS, _readings)
    with replacing(args.output) if args.output else nullcontext(sys.stdout) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header + ("quantity",) * labelled)
        for record in itertools.chain(first, records):
            for quantity in record.quantities:
                if args.quantity in (None, quantity.name):
                    label = (as_csv_text(quantity.name),) * labelled
                    writer.writerows(row + label for row in rows(record, quantity))
    return 0


def _smoothed(args: argparse.Namespace, folder: Path) -> Iterator[SlotRecord]:
    from ehgw.service.refit.refitter import Refitter
    from ehgw.service.state.hindsight import HINDSIGHT, smooth_slots  # a plain export needs no fitting

    site = Refitter(folder).applied_to(load_config(config_path(args))).site
    margin_s = HINDSIGHT.margin_slots * site.period_s
    records = smooth_slots(read_slots(folder, args.since - margin_s, args.until + margin_s), site)
    return (record for record in records if args.since <= record.unix_s < args.until)


def _readings(record: SlotRecord, quantity: QuantityRecord) -> Iterator[tuple[object, ...]]:
    time, used = iso_time(record.unix_s), set(quantity.used)
    rows = np.flatnonzero(~np.isnan(quantity.value) & ~quantity.guessed)
    for i, value, std in zip(
        rows.tolist(), quantity.value[rows].tolist(), quantity.std[rows].tolist(), strict=True
    ):
        yield time, record.slot, as_csv_text(record.motes[i]), value, f"{std:.7g}", int(i in used)


def _samples(record: SlotRecord, quantity: QuantityRecord) -> Iterator[tuple[object, ...]]:
    for i, taken_s, value in zip(*(each.tolist() for each in readings_in(record, quantity)), strict=True):
        yield iso_time(taken_s), record.slot, as_csv_text(record.motes[i]), value
