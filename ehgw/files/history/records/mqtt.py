"""An MQTT log's messages as records."""

from contextlib import suppress
from typing import Any

from ehgw.files.capture import CapturedMessage, parse_line
from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.records.nested import DECODER, Record, flattened

_TABLE_MARKS = frozenset(",;\t|")


def is_message(line: str) -> bool:
    """Stricter than a capture's reader must be, since a table's row may also have a slash and a space."""
    message = parse_line(line)
    if message is None or _TABLE_MARKS & set(message.topic):
        return False
    if line.lstrip().startswith("{"):
        return True
    is_one_word = " " not in message.topic and " " not in message.payload
    return message.payload.startswith("{") or (is_one_word and kind_of(message.topic) is CellKind.TEXT)


def message_record(message: CapturedMessage) -> Record:
    """A payload that is a bare number has the key `value`."""
    payload: Any = message.payload
    with suppress(ValueError, RecursionError):
        payload = DECODER.decode(payload)
    return {"topic": message.topic, "tst": message.time or ""} | flattened(payload)
