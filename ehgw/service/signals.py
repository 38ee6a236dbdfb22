"""Signals as plain calls. Light to import, so that they can be held before anything slow loads."""

import signal
import threading
from collections.abc import Callable

_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


def hold() -> None:
    """Call before any thread starts. No handler then runs, not even OSQP's, which swallows SIGINT."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)


def deliver(stop: Callable[[], None], reload: Callable[[], None]) -> None:
    """Pass held signals on, from a thread of their own."""

    def wait() -> None:
        while True:
            (reload if signal.sigwait(_SIGNALS) == signal.SIGHUP else stop)()

    threading.Thread(target=wait, name="signals", daemon=True).start()
