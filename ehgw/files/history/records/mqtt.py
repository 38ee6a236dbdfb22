"""An MQTT log's messages as records."""

import re
from contextlib import suppress
from typing import Any

from ehgw.files.capture import CapturedMessage, parse_line
from ehgw.files.history.cells.dates import is_date
from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.records.nested import DECODER, Record, flattened

_TABLE_MARKS = frozenset(",;\t|")
_STACKS_OWN_LEVELS = re.compile(
    r"^(?:zigbee2mqtt|tele|homeassistant/sensor|.*/BTtoMQTT|(?:application|v3)/.*/devices?)/"
    r"|/(?:(?:tele/)?SENSOR|(?:event/)?up|state)$|/sensor(?=/)"
)


def is_message(line: str) -> bool:
    """Stricter than a capture's reader must be, since a table's row may also have a slash and a space."""
    message = parse_line(line)
    if message is None or _TABLE_MARKS & set(message.topic) or is_date(message.topic):
        return False
    if line.lstrip().startswith("{"):
        return True
    is_one_word = " " not in message.topic and " " not in message.payload
    return message.payload.startswith("{") or (is_one_word and kind_of(message.topic) is CellKind.TEXT)


def message_record(message: CapturedMessage) -> Record:
    """`topic` is cut down to the device's name. A payload that is a bare number has the key `value`."""
    payload: Any = message.payload
    with suppress(ValueError, RecursionError):
        payload = DECODER.decode(payload)
    fields = flattened(payload)
    name = fields.get("deviceInfo.deviceName") or _STACKS_OWN_LEVELS.sub("", message.topic)
    return {"topic": name, "tst": message.time or ""} | fields
