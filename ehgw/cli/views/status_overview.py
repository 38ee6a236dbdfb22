"""The part of /api/status that a terminal shows."""

from pydantic import AwareDatetime, BaseModel


class MoteLine(BaseModel):
    id: str
    state: str
    words: str
    troubled: bool
    value: float | None
    std: float | None
    stored_j: float | None
    heard_ago_s: float | None
    since: AwareDatetime | None = None


class UnknownId(BaseModel):
    id: str


class DropCount(BaseModel):
    reason: str
    count: int


class SiteTotals(BaseModel):
    slots: int
    skipped_slots: int
    fallbacks: int
    commands: int
    used: int


class Overview(BaseModel):
    site: str
    unit: str
    time: AwareDatetime
    uptime_s: float
    problems: dict[str, str]
    strategy: str
    channels: int
    slot_s: float
    next_slot_in_s: float
    distortion: float | None
    totals: SiteTotals
    dropped: list[DropCount]
    unknown: list[UnknownId]
    motes: list[MoteLine]
