"""Fuzz the JSON parsers: python -m tests.fuzz.messages -max_total_time=180

pydantic's parser is compiled and shows the fuzzer no coverage. So the input is also read as a recipe that
splices itself into valid messages, which gets past the syntax far more often than chance would.
"""

import json

from ehgw.wire.messages import Command, MessageError, Report, Samples, Sync, parse
from tests.fuzz.engine import fuzz
from tests.wire.commands import command

_VALID = [
    b'{"stored_j":1.25,"harvested_j":40.5,"boot":3,"seq":120,"last_slot":881,"channel_gain":0.9,"listen_s":2}',
    b'{"voltage_v":2.9,"note":{"list":[null,true,"\\u00e9"]}}',
    b'{"slot":882,"values":[21.4,-2e1,0]}',
    b'{"next_slot_in_s":41.2,"slot_s":300}',
    command().to_json(),
]
_WORDS = [b"NaN", b"-Infinity", b"1e999", b"1e-999", b"9" * 400, b"[" * 900, b"null", b"true", b'"\\ud800"']


def check(data):
    for payload in (data, _spliced(data)):
        for kind in (Report, Samples, Command, Sync):
            try:
                message = parse(kind, payload)
            except MessageError as error:
                assert len(str(error).encode()) < 300  # it goes into the log
            else:
                json.dumps(message.model_dump(), allow_nan=False)


def _spliced(recipe):
    which, start, cut, word = recipe[:4].ljust(4, b"\0")
    text = _VALID[which % len(_VALID)]
    start %= len(text)
    return text[:start] + (_WORDS[word % len(_WORDS)] if word < 128 else recipe[4:]) + text[start + cut % 8 :]


if __name__ == "__main__":
    fuzz(check)
