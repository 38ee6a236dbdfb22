"""Lines of named values, as sketches and logfmt write them: `2026-03-01 10:00 node=3 temp: 21.5 °C`."""

import re

from ehgw.files.history.cells.dates import is_date
from ehgw.files.history.records.nested import Record

_KEY = re.compile(r"(?:^|(?<=[\s,;|]))([^\W\d][\w.]{0,63}+) ?[=:] ?")
_AROUND = ' \t,;|"'


def read_pairs(line: str) -> Record | None:
    """None unless the line is pairs alone, or a time and then pairs."""
    before, *rest = _KEY.split(line)
    time = before.strip(_AROUND + "->")
    if not rest or (time and not (is_date(time) or time.replace(".", "").isdecimal())):
        return None
    return {"logged time": time} | {
        key: cell.strip(_AROUND) for key, cell in zip(rest[::2], rest[1::2], strict=True)
    }
