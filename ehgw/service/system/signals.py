"""Signals as something that the slot loop asks for. Light to import, so they can be held from the start."""

import signal

_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


def hold() -> None:
    """Call before any thread starts. No handler then runs, not even OSQP's, which swallows SIGINT."""
    signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)


def take() -> set[int]:
    """The signals that have come since the last call."""
    return {signal.sigwait({pending}) for pending in signal.sigpending() & _SIGNALS}
