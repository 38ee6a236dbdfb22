"""The arguments that every command with a scenario takes."""

import argparse

from ehgw_hil.scenario.loading import load_scenario, parse_value, shipped_names
from ehgw_hil.scenario.radios import radio_presets, with_radio
from ehgw_hil.scenario.schema import Scenario


def add_flags(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    about = f"a scenario file, or one of: {', '.join(shipped_names())}"
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs="?" if default else None,
        default=default,
        help=f"{about} (default: {default})" if default else about,
    )
    add_radio(parser)
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        type=assignment,
        action="append",
        default=[],
        help="change a key of the scenario, as in --set radio.loss=0.2; may be repeated",
    )


def add_radio(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--radio",
        choices=list(radio_presets()),
        help="charge the motes this radio's costs, which are derived from data sheets and not measured",
    )


def assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise argparse.ArgumentTypeError(f"should be a key, '=' and a value, found {text!r}")
    return key.strip(), value.strip()


def scenario(args: argparse.Namespace) -> Scenario:
    radio = with_radio(args.radio) if args.radio else {}
    return load_scenario(args.scenario, radio | {key: parse_value(value) for key, value in args.set})
