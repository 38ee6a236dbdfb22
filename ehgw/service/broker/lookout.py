"""Decides when a gateway may take a site, from what it hears on the site's topics while it sends nothing."""

from ehgw.service.broker.heartbeat import BEAT_S

LISTEN_S = 3 * BEAT_S
"""The status says `online`, but a broker may have kept that word from a gateway that is gone."""
STAND_BY_S = 6 * BEAT_S
"""After a rival's last sign of life. Longer, so that the rival is first back after a restart."""


class Lookout:
    def __init__(self) -> None:
        self.rival: str | None = None
        """How to speak of the gateway that holds the site, while one does."""
        self._quiet_from_s = 0.0
        self._looks_taken = False

    @property
    def wait_s(self) -> float:
        """For how long the site must be quiet."""
        return STAND_BY_S if self.rival else LISTEN_S if self._looks_taken else 0.0

    def begin(self, monotonic_s: float, *, status_is_kept: bool) -> None:
        """A new connection listens from now. Without a retained status, only waiting can tell."""
        self._quiet_from_s, self._looks_taken = monotonic_s, not status_is_kept

    def saw_status(self, online: bool) -> None:
        self._looks_taken = online

    def saw_rival(self, monotonic_s: float, host: str | None) -> None:
        """A heartbeat names its host. The first release sent none, and is known by its estimates."""
        self._quiet_from_s = monotonic_s
        self.rival = f"another gateway, on {host!r}," if host else self.rival or "another gateway"

    def is_free(self, monotonic_s: float) -> bool:
        if free := monotonic_s - self._quiet_from_s >= self.wait_s:
            self.rival = None
        return free
