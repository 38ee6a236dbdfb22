"""What a run came to. `--json` prints these fields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Performance:
    """How well one way of running the site did. An error is None if no reading was scored."""

    rmse: float | None
    channel_use: float
    """The share of all channels, in all slots, that carried samples which were used."""
    commands: int
    packets: int
    """Sent with readings: answers and uplinks."""
    harvested_j: float
    spent_j: float
    """On readings, packets and control traffic."""
    spilt_j: float


@dataclass(frozen=True)
class BoardUsage:
    commands: int
    used: int


@dataclass(frozen=True)
class Rival:
    """Send-on-delta or a fixed timer, at its best for the energy that ehgw's motes spent."""

    rmse: float | None
    spent_j: float
    packets: int


@dataclass(frozen=True)
class ControlResult:
    """The emulated motes under one control, and the rivals on those motes alone."""

    motes: list[str]
    rmse: float | None
    coverage: float | None
    packets: int
    downlinks: int
    """Rules and intervals that they heard."""
    spent_j: float
    control_j: float
    send_on_delta: Rival | None = None
    fixed_timer: Rival | None = None


@dataclass(frozen=True)
class QuantityResult:
    unit: str
    rmse: float | None
    coverage: float | None
    send_on_delta_rmse: float | None = None


@dataclass(frozen=True)
class Summary(Performance):
    """Errors are the first quantity's, but in `quantities`."""

    scenario: str
    strategy: str
    motes: int
    channels: int
    slots: int
    slot_s: float
    unit: str
    radio: str | None
    """The preset, if any."""
    expected_rmse: float | None
    """What the published error bars promised."""
    coverage: float | None
    """How often the 95% interval held the true reading."""
    distortion: float | None
    true_squared_error: float | None
    """What `distortion` promised; None unless the gateway has the source's true model."""
    budget_use: float | None
    """The uplinks of rule and interval motes, as a share of `uplinks_per_hour`."""
    used: int
    """How often an estimate used a mote."""
    control_j: float
    """The part of `spent_j` that went on reports, listening and downlinks."""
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
    controls: dict[str, ControlResult]
    quantities: dict[str, QuantityResult]
    poll_and_hold: Performance
    real_motes: dict[str, BoardUsage]
    broken: dict[str, str]
    """Each broken invariant, with its first breach."""
    send_on_delta: Rival | None = None
    fixed_timer: Rival | None = None
