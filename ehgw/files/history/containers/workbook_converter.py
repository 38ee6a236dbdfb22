"""A program: a workbook on standard input, a zip of its sheets as tab-separated text on standard output."""

import csv
import io
import resource
import sys
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook


def _text(cell: object) -> str:
    if isinstance(cell, datetime):  # a day number is good to some microseconds only
        return (cell + timedelta(microseconds=500)).isoformat(timespec="milliseconds")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return str(cell) if cell.days == 0 else str(cell.total_seconds())
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())


def _convert(data: bytes) -> bytes:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            if sheet.height:
                with io.TextIOWrapper(archive.open(f"{name}.tsv", "w"), "utf-8", newline="") as file:
                    rows = ([_text(cell) for cell in row] for row in sheet.iter_rows())
                    csv.writer(file, delimiter="\t").writerows(rows)
    return packed.getvalue()


if __name__ == "__main__":
    for limit, size in ((resource.RLIMIT_AS, int(sys.argv[1])), (resource.RLIMIT_CORE, 0)):
        with suppress(ValueError, OSError):  # a stricter limit is in place, or the system has none
            resource.setrlimit(limit, (size, size))
    try:
        sys.stdout.buffer.write(_convert(sys.stdin.buffer.read()))
    except CalamineError as error:
        sys.exit(str(error))
