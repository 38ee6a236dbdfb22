"""What may be wrong with a file, short of ending the command."""

from dataclasses import dataclass

from ehgw.errors import InputError


class NoHistoryError(InputError):
    """The file holds something else than readings. In a folder or an archive, it is passed over."""


@dataclass
class FaultTally:
    """How often one thing was wrong, and where first."""

    total: int = 0
    first: str = ""

    def add(self, line: int, cause: str) -> None:
        self.total += 1
        self.first = self.first or f"line {line}: {cause}"
