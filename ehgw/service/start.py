"""How a gateway comes to life: at boot, at a reload, and in a replay."""

import math
from dataclasses import dataclass
from pathlib import Path

from ehgw.gateway.checkpoint import Checkpoint
from ehgw.gateway.control.command.scheduler import Decide
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.site import Site
from ehgw.gateway.throttle import Throttle
from ehgw.service.state.saved import Saved


def machine_boot() -> str:
    """Changes whenever the machine restarts. Empty where the system does not say."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


@dataclass(frozen=True, eq=False)
class Start:
    first_slot: int
    monotonic_s: float
    """When the first slot begins."""
    checkpoint: Checkpoint | None = None
    downtime_s: float = 0.0
    trusted: bool = True

    @classmethod
    def by_the_clock(cls, site: Site, saved: Saved, monotonic_s: float, unix_s: float) -> "Start":
        """Slots begin on whole multiples of their length, so sleeping motes stay in step across a restart."""
        wait_s = -unix_s % site.period_s
        first_slot = max(saved.reserved_slot, math.ceil(unix_s / site.network.slot_s))
        if saved.learnt is None:
            return cls(first_slot, monotonic_s + wait_s)
        # A clock that went back hides the downtime. Its step is as good a guess as any, and errs on caution.
        downtime_s = abs(unix_s + wait_s - saved.learnt.due_unix_s) * site.speedup
        return cls(
            first_slot, monotonic_s + wait_s, saved.learnt.checkpoint, downtime_s, saved.stopped_cleanly
        )

    def gateway(self, site: Site, decide: Decide, throttle: Throttle | None = None) -> Gateway:
        gateway = Gateway(site, self.first_slot, self.monotonic_s, decide=decide, throttle=throttle)
        if self.checkpoint:
            gateway.restore(self.checkpoint, self.downtime_s, trusted=self.trusted)
        return gateway
