"""Tells a mote's news from reports that were repeated or overtaken on the way."""

from dataclasses import dataclass

from ehgw.model.snapshot import stored
from ehgw.wire.messages import Report

LINK_DELAY_SLOTS = 2
"""The protocol's promises hold for links that delay by less than this."""

_BOOTS_REMEMBERED = 16
_REPORTS_TO_CONVINCE = 3


@dataclass(slots=True)
class ReportOrder:
    """Where one mote's `boot` and `seq` stand."""

    boot: int | None = stored("boot", None)
    seq: int | None = stored("seq", None)
    slot: int = stored("slot", 0)
    """When the last report was accepted."""
    replaced_boots: list[int] = stored("replaced_boots", factory=list)
    old_looking: list[tuple[int | None, int, int]] = stored("doubted", factory=list)
    """Boot, seq and slot of the latest run of old-looking reports that kept counting up."""

    def accept(self, report: Report, slot: int) -> bool:
        """Whether the report is news. If so, it becomes the one to beat."""
        if self._looks_old(report) and not self._has_restarted(report, slot):
            return False
        if report.boot != self.boot:
            boots = (*self.replaced_boots, self.boot)
            replaced = [boot for boot in boots if boot is not None and boot != report.boot]
            self.replaced_boots = replaced[-_BOOTS_REMEMBERED:]
        self.boot, self.seq, self.slot = report.boot, report.seq, slot
        self.old_looking.clear()
        return True

    def _looks_old(self, report: Report) -> bool:
        if report.boot != self.boot:
            return report.boot in self.replaced_boots
        return report.seq is not None and self.seq is not None and report.seq <= self.seq

    def _has_restarted(self, report: Report, slot: int) -> bool:
        """A `seq` that wraps, or a `boot` that comes round again, must not lock a mote out for good."""
        if slot - self.slot <= LINK_DELAY_SLOTS:
            return False
        if report.boot is None:
            return report.seq != self.seq
        seq = slot if report.seq is None else report.seq
        if self.old_looking and (self.old_looking[-1][0] != report.boot or self.old_looking[-1][1] > seq):
            self.old_looking.clear()
        if not self.old_looking or self.old_looking[-1][1] < seq:
            del self.old_looking[1 : 2 - _REPORTS_TO_CONVINCE]  # keep the run's first and its latest
            self.old_looking.append((report.boot, seq, slot))
        return (
            len(self.old_looking) >= _REPORTS_TO_CONVINCE and slot - self.old_looking[0][2] > LINK_DELAY_SLOTS
        )
