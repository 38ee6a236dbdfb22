"""A sensor that was found, and how to read it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ehgw.devices.discovery.units import ALL_MEASURES, MEASURES, Conversion


@dataclass(frozen=True)
class FoundValue:
    """One value in a message."""

    measure: str
    path: str
    conversion: Conversion
    value: float
    """The latest, in the measure's unit."""
    label: str
    """The key or the entity that holds it."""
    topic: str | None = None
    """Where that is not the device's."""
    rank: int = 0
    """The lowest is a measure's main finding. Below 0, the others are its raw counts."""
    remark: str = ""


@dataclass
class FoundDevice:
    name: str
    stack: str
    topic: str | None
    """None where each field has its own."""
    match: dict[str, object] = field(default_factory=dict)
    findings: dict[tuple[str | None, str], FoundValue] = field(default_factory=dict)
    profile: str | None = None
    on_change: bool = False

    def add(self, findings: Iterable[FoundValue]) -> None:
        self.findings |= {(each.topic, each.path): each for each in findings}

    @property
    def fields(self) -> dict[str, FoundValue]:
        """The main finding for each measure."""
        ranked = sorted(self.findings.values(), key=lambda each: each.rank)
        main = {each.measure: each for each in reversed(ranked)}
        return {measure: main[measure] for measure in ALL_MEASURES if measure in main}

    @property
    def readings(self) -> dict[str, FoundValue]:
        """The fields that are quantities."""
        return {measure: each for measure, each in self.fields.items() if measure in MEASURES}

    @property
    def spares(self) -> list["FoundDevice"]:
        """Its other probes for the same quantities, each as a device; not one reading in another unit."""
        main = self.readings
        return [
            replace(self, name=f"{self.name} {each.label}", findings={key: each})
            for key, each in self.findings.items()
            if (first := main.get(each.measure))
            and each is not first
            and each.conversion == first.conversion
            and first.rank >= 0
        ]
