"""A problem, with its cause and what to do."""

from dataclasses import dataclass
from enum import StrEnum

FAILING_PARTS = ("broker", "loop", "state")
PARTS = (*FAILING_PARTS, "config", "site", "motes")


class Level(StrEnum):
    """From the gravest down."""

    FAILURE = "failure"
    """The gateway cannot do all its work, and is not healthy."""
    WARNING = "warning"
    """The gateway works, but something needs its owner."""
    HINT = "hint"
    """Nothing is wrong, but the owner may want to know."""


@dataclass(frozen=True)
class HealthProblem:
    """Both texts are clauses in lower case, with commands and keys between backticks."""

    kind: str
    """One of a fixed set of names, for programs."""
    level: Level
    part: str
    """One of `PARTS`. Only `FAILING_PARTS` have failures."""
    cause: str
    remedy: str
    motes: tuple[str, ...] = ()
    """The first few that it concerns."""
    names: tuple[str, ...] = ()
    """What the cause calls them."""
