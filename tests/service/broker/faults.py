"""For tests of the faults that a daemon finds in its broker."""

from tests.rig import patched, wait_for

QUICK_BEATS = patched(
    "from ehgw.service.broker import heartbeat, lookout, link",
    "heartbeat.BEAT_S, lookout.LISTEN_S, link.RECONNECT_S = 0.1, 0.3, 0.1",
)


def unhealthy(web, words):
    """Waits until health fails with these words."""
    wait_for(lambda: words in str(web.health(503)), f"health to say {words!r}")
