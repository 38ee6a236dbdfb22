"""The way to one board, as an examiner sees it."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class BoardMessage:
    """A message from the board. `kind` is energy, samples or uplink."""

    kind: str
    payload: bytes
    monotonic_s: float


class BoardLink(Protocol):
    """Carries messages to and from the board, and has the clock."""

    def monotonic_s(self) -> float: ...

    def send(self, kind: str, payload: bytes) -> None: ...

    def receive(self, until_s: float) -> BoardMessage | None:
        """The next message, or None once it is `until_s`."""

    def peek(self, until_s: float) -> BoardMessage | None:
        """As `receive`, but the message stays."""
