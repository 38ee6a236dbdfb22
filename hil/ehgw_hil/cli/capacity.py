"""`ehgw-hil capacity`."""

import argparse
from dataclasses import asdict

from rich.text import Text

from ehgw.files.history.words import count
from ehgw.files.model import MAX_MOTES
from ehgw_hil.capacity import CAPACITY, Capacity, measure
from ehgw_hil.cli.scenario_flags import add_radio
from ehgw_hil.live.own_site import stop_on_signals
from ehgw_hil.scenario.controls import CONTROLS
from ehgw_hil.views import style
from ehgw_hil.views.style import duration, figure, percent

_SIZES = (30, 100, 300, 1000, 3000)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--motes",
        type=_sizes,
        default=_SIZES,
        metavar="N,N",
        help=f"the sizes of site to try (default: {','.join(map(str, _SIZES))})",
    )
    parser.add_argument("--control", choices=CONTROLS, default="command", help="default: %(default)s")
    add_radio(parser)
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def run(args: argparse.Namespace) -> int:
    stop_on_signals()
    log = style.console(stderr=True)

    def announce(motes: int, slot_s: float) -> None:
        log.print(f"Trying {count(motes, 'mote')} at {duration(slot_s)} a slot", style="dim")

    results = list(measure(args.motes, args.control, args.radio, announce))
    if args.json:
        style.print_json([asdict(result) for result in results])
    else:
        _print_table(results)
    return 0


def _print_table(results: list[Capacity]) -> None:
    table = style.plain_table(
        "Motes", "Packets a slot", "Shortest slot", "CPU", "Resident", "A mote draws", left=0
    )
    for result in results:
        table.add_row(
            f"{result.motes:,}",
            f"{result.channels:,}",
            duration(result.slot_s) if result.slot_s else f"over {duration(CAPACITY.slot_lengths_s[-1])}",
            percent(result.cpu_share),
            figure(result.resident_mb, "MB"),
            style.scaled(result.mote_w, "W"),
        )
    note = (
        "CPU, of one core, and memory are the daemon's. The broker and the emulated\n"
        "motes ran here too, so the gateway alone holds more."
    )
    style.print_parts(Text("What this machine holds", "bold"), table, Text(note))


def _sizes(text: str) -> list[int]:
    sizes = [int(word) if word.strip().isdecimal() else 0 for word in text.split(",")]
    if not all(1 <= size <= MAX_MOTES for size in sizes):
        raise argparse.ArgumentTypeError(f"should be numbers from 1 to {MAX_MOTES}, with commas between them")
    return sorted(set(sizes))
