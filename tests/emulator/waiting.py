import time

import psutil


def assert_ends(process, patience_s=30):
    """An orphan stays a zombie where nothing reaps it, as in a container; that counts as ended."""
    until_s = time.monotonic() + patience_s
    try:
        while process.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < until_s, f"{process} is still running"
            time.sleep(0.02)
    except psutil.NoSuchProcess:
        pass
