"""`ehgw-hil check-mote`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field
from rich.text import Text

from ehgw.cli.views.progress import progress_bar
from ehgw.files.config import Mqtt
from ehgw.files.document import Id, Schema, validate
from ehgw.files.text import check_writable
from ehgw.wire.messages import MAX_SAMPLES
from ehgw_hil.conformance.broker_link import BrokerLink
from ehgw_hil.conformance.exam import Exam, examine
from ehgw_hil.conformance.settings import EXAM
from ehgw_hil.junit import Check, write_junit
from ehgw_hil.views.style import BAD, GOOD, console, plain_table


class _CheckFlags(Schema):
    id: Id
    site: Id
    slot_s: Annotated[float, Field(ge=0.02, le=86_400)]
    samples: Annotated[int, Field(ge=1, le=MAX_SAMPLES)]
    wait_s: Annotated[float, Field(gt=0)] | None = None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="the board's mote id")
    parser.add_argument("--site", required=True, help="the site in the board's topics")
    parser.add_argument(
        "--control",
        choices=("command", "rule"),
        help="what the board obeys (default: rule if its first message is an uplink that names one)",
    )
    parser.add_argument(
        "--slot-s",
        type=float,
        default=2.0,
        metavar="S",
        help="slot length, and a rule's check_s (default: 2)",
    )
    parser.add_argument("--samples", type=int, default=16, metavar="N", help="samples a slot (default: 16)")
    parser.add_argument(
        "--wait-s",
        type=float,
        metavar="S",
        help="the longest wait for the board to speak or to wake (default: 12 slots, and at least 30)",
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write each check's result as JUnit XML")
    broker = parser.add_argument_group(
        "broker", "The keys of a configuration's [mqtt]; use the gateway's account."
    )
    broker.add_argument("--host", help="default: 127.0.0.1")
    broker.add_argument("--port", type=int, help="default: 1883, or 8883 with TLS")
    broker.add_argument("--username", metavar="NAME")
    broker.add_argument("--password-file", metavar="FILE")
    broker.add_argument("--tls", action="store_true", help="implied by --ca-file and --cert-file")
    broker.add_argument("--ca-file", metavar="FILE", help="default: the system's authorities")
    broker.add_argument("--cert-file", metavar="FILE")
    broker.add_argument("--key-file", metavar="FILE")


def run(args: argparse.Namespace) -> int:
    args.tls = bool(args.tls or args.ca_file or args.cert_file)
    settings = validate(_CheckFlags, _given(args, _CheckFlags), "check-mote")
    link = BrokerLink(validate(Mqtt, _given(args, Mqtt), "check-mote"), settings.site, settings.id)
    if args.junit:
        check_writable(args.junit)
    patience_s = settings.wait_s or max(EXAM.patience_slots * settings.slot_s, EXAM.min_patience_s)
    with link.playing_gateway():
        console(stderr=True).print(f"Waiting up to {patience_s:g} s to hear from {settings.id}")
        with progress_bar(f"Checking {settings.id}") as progress:
            exam = Exam(settings.id, args.control, settings.slot_s, settings.samples, patience_s)
            checks = examine(link, exam, progress)
    _show(checks)
    if args.junit:
        write_junit(args.junit, f"ehgw-hil check-mote {settings.id}", checks)
    return 1 if any(check.failure for check in checks) else 0


def _given(args: argparse.Namespace, schema: type[Schema]) -> dict[str, object]:
    return {
        key: value for key, value in vars(args).items() if key in schema.model_fields and value is not None
    }


def _show(checks: Sequence[Check]) -> None:
    table = plain_table("", "The mote", "", left=3)
    for check in checks:
        verdict = (
            Text("FAIL", BAD) if check.failure else Text("skip") if check.skipped else Text("pass", GOOD)
        )
        table.add_row(verdict, Text(check.name), Text(check.failure or check.skipped or ""))
    failed = sum(bool(check.failure) for check in checks)
    skipped = sum(bool(check.skipped) for check in checks)
    console().print(table, f"\n{len(checks) - failed - skipped} passed, {failed} failed, {skipped} skipped")
