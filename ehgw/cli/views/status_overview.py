"""The part of /api/status that a terminal shows."""

from pydantic import AwareDatetime, BaseModel


class ReadingCell(BaseModel):
    text: str | None
    std_text: str | None
    guessed: bool


class BatteryCell(BaseModel):
    low: bool
    text: str | None
    trend: str | None


class MoteLine(BaseModel):
    id: str
    name: str
    control: str
    state: str
    words: str
    troubled: bool
    readings: dict[str, ReadingCell]
    battery: BatteryCell
    packets: int
    rule_words: str
    heard_ago_s: float | None
    since: AwareDatetime | None = None


class RefitNote(BaseModel):
    words: str


class QuantityColumn(BaseModel):
    name: str
    unit: str
    refit: RefitNote | None = None


class Headline(BaseModel):
    headline: str | None
    words: str


class ProblemLine(BaseModel):
    level: str
    cause: str
    remedy: str


class UnknownId(BaseModel):
    text: str


class DropCount(BaseModel):
    reason: str
    count: int


class SiteTotals(BaseModel):
    slots: int
    skipped_slots: int
    fallbacks: int
    commands: int
    used: int
    uplinks: int


class Overview(BaseModel):
    site: str
    time: AwareDatetime
    uptime_s: float
    healthy: bool
    verdict: str
    level: str | None
    attention: list[ProblemLine]
    strategy: str
    channels: int
    slot_s: float
    next_slot_in_s: float
    estimate_ago_s: float | None
    distortion: float | None
    quantities: list[QuantityColumn]
    batteries: Headline
    airtime: Headline
    savings: Headline
    totals: SiteTotals
    dropped: list[DropCount]
    unknown: list[UnknownId]
    mote_count: int
    troubled_count: int
    matching: int
    controls: dict[str, int]
    motes: list[MoteLine]
