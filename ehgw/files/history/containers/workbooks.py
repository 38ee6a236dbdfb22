"""Excel and OpenDocument workbooks, as one text file a sheet.

calamine lays a sheet out as a full rectangle, so a tiny file with one far-off cell can ask for gigabytes, and
a failed allocation ends the process. It therefore runs in a process of its own, with a limit on its memory.
"""

import subprocess
import sys
from collections.abc import Collection
from pathlib import Path

from ehgw.errors import InputError

_CONVERTER = Path(__file__).with_name("workbook_converter.py")
_MAX_MEMORY_BYTES = 2**30


def is_workbook(zipped_names: Collection[str]) -> bool:
    return any(name in zipped_names for name in ("xl/workbook.xml", "xl/workbook.bin", "content.xml"))


def sheets_as_zip(workbook: bytes, path: Path) -> bytes:
    command = [sys.executable, "-P", str(_CONVERTER), str(_MAX_MEMORY_BYTES)]
    done = subprocess.run(command, input=workbook, capture_output=True, check=False)
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip()
        is_large = done.returncode < 0 or "MemoryError" in complaint
        cause = "a sheet is too large" if is_large else complaint.rpartition("\n")[2][:200]
        raise InputError(f"{path}: the workbook cannot be read: {cause}; save its readings as CSV")
    return done.stdout
