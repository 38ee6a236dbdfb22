"""Tells a mote's news from messages that were repeated or overtaken on the way."""

from dataclasses import dataclass

from ehgw.model.snapshot import stored

LINK_DELAY_SLOTS = 2
"""The protocol's promises hold for links that delay by less than this."""


@dataclass(frozen=True)
class OrderingSettings:
    stray_boots: int = 2
    """A message is taken for a stray if it is from one of so many boots before the present one."""
    messages_to_convince: int = 3
    """Old-looking messages that keep counting up, after which a counter is believed to have restarted."""
    switches_to_suspect: int = 5
    """Changes between two boots that both keep counting, after which two boards are said to share an id."""
    messages_to_clear: int = 20
    """Messages in a row from one boot that end that suspicion."""
    longest_gap: int = 100
    """A counter that rises by more has jumped, and says nothing of what was lost."""


ORDERING = OrderingSettings()


@dataclass(slots=True)
class BootSwitches:
    """Notices two boards behind one id: their boots take turns, and both keep counting."""

    latest: list[tuple[int | None, int | None]] = stored("latest", factory=list)
    """The last boot and seq of the two boots heard most recently, the latest last."""
    switches: int = stored("switches", 0)
    run: int = stored("run", 0)

    def note(self, boot: int | None, seq: int | None) -> None:
        if self.latest and self.latest[-1][0] == boot:
            self.latest[-1], self.run = (boot, seq), self.run + 1
            if self.run >= ORDERING.messages_to_clear:
                self.switches = 0
            return
        if len(self.latest) == 2 and self.latest[0][0] == boot:
            is_copy = seq is not None and seq == self.latest[0][1]
            self.switches = 0 if is_copy else self.switches + 1
        self.latest, self.run = [*self.latest[-1:], (boot, seq)], 0


@dataclass(slots=True)
class MessageOrder:
    """Where one mote's `boot` and `seq` stand."""

    boot: int | None = stored("boot", None)
    seq: int | None = stored("seq", None)
    slot: int = stored("slot", 0)
    """When the last message was accepted."""
    checksum: int = stored("checksum", 0)
    """Of that message."""
    replaced_boots: list[int] = stored("replaced_boots", factory=list)
    old_looking: list[tuple[int | None, int, int]] = stored("doubted", factory=list)
    """Boot, seq and slot of the latest run of old-looking messages that kept counting up."""
    boots: BootSwitches = stored("boots", factory=BootSwitches)

    @property
    def shared(self) -> bool:
        """Whether two boards seem to use this id."""
        return self.boots.switches >= ORDERING.switches_to_suspect

    def sent_since(self, boot: int | None, seq: int | None) -> int:
        """How many messages the mote has sent since the last accepted one, counting the one in hand."""
        if boot != self.boot or seq is None or self.seq is None:
            return 1
        return seq - self.seq if 0 < seq - self.seq <= ORDERING.longest_gap else 1

    def accept(self, boot: int | None, seq: int | None, slot: int, checksum: int) -> bool:
        """Whether the message is news. If so, it becomes the one to beat."""
        self.boots.note(boot, seq)
        if self._looks_old(boot, seq) and not self._has_restarted(boot, seq, slot, checksum):
            return False
        if boot != self.boot:
            replaced = [
                each for each in (*self.replaced_boots, self.boot) if each is not None and each != boot
            ]
            self.replaced_boots = replaced[-ORDERING.stray_boots :]
        self.boot, self.seq, self.slot, self.checksum = boot, seq, slot, checksum
        self.old_looking.clear()
        return True

    def _looks_old(self, boot: int | None, seq: int | None) -> bool:
        if boot != self.boot:
            return boot in self.replaced_boots[-ORDERING.stray_boots :]
        return seq is not None and self.seq is not None and seq <= self.seq

    def _has_restarted(self, boot: int | None, seq: int | None, slot: int, checksum: int) -> bool:
        """A `seq` that wraps, or a `boot` that comes round again, must not lock a mote out for good."""
        if slot - self.slot <= LINK_DELAY_SLOTS or checksum == self.checksum:
            return False
        if boot is None or (seq is not None and seq == self.seq):  # then each wake begins its count anew
            return True
        count = slot if seq is None else seq
        if self.old_looking and (self.old_looking[-1][0] != boot or self.old_looking[-1][1] > count):
            self.old_looking.clear()
        if not self.old_looking or self.old_looking[-1][1] < count:
            del self.old_looking[1 : 2 - ORDERING.messages_to_convince]  # keep the run's first and its latest
            self.old_looking.append((boot, count, slot))
        convincing = len(self.old_looking) >= ORDERING.messages_to_convince
        return convincing and slot - self.old_looking[0][2] > LINK_DELAY_SLOTS
