"""What a run came to. `--json` prints these fields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Performance:
    """How well one way of running the site did. An error is None if no reading was scored."""

    rmse: float | None
    channel_use: float
    """The share of all channels, in all slots, that carried samples which were used."""
    commands: int
    harvested_j: float
    spent_j: float
    spilt_j: float


@dataclass(frozen=True)
class BoardUsage:
    commands: int
    used: int


@dataclass(frozen=True)
class Summary(Performance):
    scenario: str
    strategy: str
    motes: int
    channels: int
    slots: int
    slot_s: float
    unit: str
    expected_rmse: float | None
    """What the published error bars promised."""
    coverage: float | None
    """How often the 95% interval held the true reading."""
    distortion: float | None
    true_squared_error: float | None
    """What `distortion` promised; None unless the gateway has the source's true model."""
    idle_j: float
    stored_j: float
    declined: int
    unheard: int
    """Commands that reached a mote while it was off or asleep."""
    overdrawn: int
    late_slots: int
    skipped_slots: int
    lateness_p99_s: float
    """From a slot's start to its first message, in real seconds."""
    poll_and_hold: Performance
    real_motes: dict[str, BoardUsage]
    broken: dict[str, str]
    """Each broken invariant, with its first breach."""
