"""InfluxDB's line protocol: `climate,room=hall temperature=21.5,humidity=40i 1772359200000000000`."""

import re

from ehgw.files.history.records.nested import Record

_NAME = r"(?:[^\\ ,=]|\\.)++"
_FIELD = rf'({_NAME})=("(?:[^\\"]|\\.)*+"|[^ ,"]++)'
_LINE = re.compile(
    rf"(?P<measurement>{_NAME})(?P<tags>(?:,{_NAME}={_NAME})*+) +(?P<fields>{_FIELD}(?:,{_FIELD})*+)"
    r"(?: +(?P<time>-?[0-9]+))? *"
)
_PAIR = re.compile(_FIELD)
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_ESCAPE = re.compile(r"\\(.)")
_INTEGER = re.compile(r"-?[0-9]+[iu]")


def read_point(line: str) -> tuple[Record, Record] | None:
    """The tags, with the measurement's name among them, and the fields, with the time."""
    if not (point := _LINE.fullmatch(line)):
        return None
    tags = {_plain(key): _plain(value) for key, value in _TAG.findall(point["tags"])}
    fields = {
        _plain(key): value[:-1] if _INTEGER.fullmatch(value) else _plain(value.strip('"'))
        for key, value in _PAIR.findall(point["fields"])
    }
    return {"measurement": _plain(point["measurement"])} | tags, fields | {"time": point["time"] or ""}


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text
