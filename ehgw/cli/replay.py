"""`ehgw replay`."""

import argparse
import json
import sys
from pathlib import Path

from ehgw.service.recording.replay import replay


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="recording.jsonl, from a gateway's state_dir")
    parser.epilog = (
        "Prints each command and estimate as a JSON line. Exits with 1 if any differs from the daemon's."
    )


def run(args: argparse.Namespace) -> int:
    messages, differing = 0, []
    for step in replay(args.recording):
        for message in step.sent:
            print(f'{{"topic":{json.dumps(message.topic)},"payload":{message.payload.decode()}}}')
        messages += len(step.sent)
        if not step.as_recorded:
            differing.append(step.line_number)
    if differing:
        print(
            f"ehgw: {len(differing)} steps differ from the daemon's, the first at line {differing[0]}. "
            "Another release or processor may round the last digits differently.",
            file=sys.stderr,
        )
        return 1
    print(f"{messages} messages, each the same as the daemon's", file=sys.stderr)
    return 0
