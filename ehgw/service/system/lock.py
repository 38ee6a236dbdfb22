"""Keeps a second daemon away from a running one's state and broker session."""

import errno
import fcntl
import hashlib
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ehgw.errors import EhgwError


@contextmanager
def sole_gateway(state_dir: Path, site: str, broker: str) -> Iterator[None]:
    """The kernel holds both locks, so a crash leaves none behind, and neither needs a writable disk."""
    with ExitStack() as held:
        with suppress(OSError):  # the state store reports a folder that cannot be had
            state_dir.mkdir(parents=True, exist_ok=True)
        try:
            folder = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
            held.callback(os.close, folder)
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise EhgwError(f"{state_dir}: another gateway is already running with this state") from None
        except OSError:
            pass

        # One started by hand beside the service has another state_dir, but would take over its session.
        if sys.platform == "linux":
            name = hashlib.sha256(f"{broker}/{site}".encode()).hexdigest()
            try:
                held.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0ehgw-{name}")
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    raise EhgwError(f"another gateway is already running site {site} on {broker}") from None
        yield
