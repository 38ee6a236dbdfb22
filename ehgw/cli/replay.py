"""`ehgw replay`."""

import argparse
import json
import sys
from pathlib import Path

from ehgw.service.recording.differences import Differences
from ehgw.service.recording.replay import replay


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="recording.jsonl, from a gateway's state_dir")
    parser.epilog = (
        "Prints each message as a JSON line. If any differs from the daemon's, it shows how and exits with 1."
    )


def run(args: argparse.Namespace) -> int:
    messages, differences = 0, Differences(args.recording.parent)
    for step in replay(args.recording):
        mark = "" if step.as_recorded else ',"differs":true'
        for message in step.output.publishes:
            print(f'{{"topic":{json.dumps(message.topic)},"payload":{_as_json(message.payload)}{mark}}}')
        messages += len(step.output.publishes)
        if not step.as_recorded:
            differences.add(step)
    if differences.steps:
        print(*differences.report(), sep="\n", file=sys.stderr)
        return 1
    print(f"{messages} messages, each the same as the daemon's", file=sys.stderr)
    return 0


def _as_json(payload: bytes) -> str:
    """The gateway's own messages are JSON objects. A device's downlink may be any text."""
    text = payload.decode(errors="replace")
    return text if text.startswith("{") else json.dumps(text)
