"""The example motes as processes, on site `test`."""

import re
import subprocess
import sys
from contextlib import contextmanager

from tests import needs
from tests.hil.firmware.driver import build

SENSOR_READING = 21.375


def documented_text():
    [text] = re.findall(r"```python\n(.*?)```", (needs.ROOT / "docs" / "firmware.md").read_text(), re.DOTALL)
    return text


def documented_mote(folder, port, mote, slot_s):
    (folder / "mote.py").write_text(documented_text())
    return _running([sys.executable, folder / "mote.py", "127.0.0.1", port, "test", mote, slot_s])


def linux_mote(folder, port, mote, *flags, program="ehgw-mote"):
    (folder / "sensor").write_text(f"{round(SENSOR_READING * 1000)}\n")
    return _running([build(folder, program), "-p", port, *flags, "test", mote, folder / "sensor"])


@contextmanager
def _running(call):
    with subprocess.Popen(list(map(str, call))) as process:
        try:
            yield
            assert process.poll() is None
        finally:
            process.kill()
