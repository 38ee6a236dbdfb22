"""Reads the configuration again, for a running daemon."""

from typing import NamedTuple

from ehgw.files.config import Setup, read_config, set_up
from ehgw.service.broker import mqtt
from ehgw.service.faults import Fault, FaultKind
from ehgw.service.system.logs import log

_NEED_A_RESTART = ("site", "state_dir", "mqtt", "http")


class Reloaded(NamedTuple):
    setup: Setup
    endpoints: dict[str | None, mqtt.Endpoint]


def reread(old: Setup) -> tuple[Reloaded | None, list[Fault]]:
    """The new settings, unless they are at fault; and what the status shows until the next reload."""
    kept = {key: getattr(old.config, key) for key in _NEED_A_RESTART}
    try:
        config = read_config(old.path)
        setup = set_up(old.path, config.model_copy(update=kept))
        reloaded = Reloaded(setup, mqtt.endpoints(setup))
    except Exception as error:  # whatever it is, the old configuration works
        log.error("cannot reload; the old configuration stays", cause=str(error))
        return None, [Fault(FaultKind.RELOAD, f"the reload failed, and the old settings stay: {error}")]
    if changed := [key for key, value in kept.items() if getattr(config, key) != value]:
        log.warning("these settings change only at a restart", keys=changed)
        cause = f"the change to {' and '.join(changed)} in {old.path} takes effect only at a restart"
        return reloaded, [Fault(FaultKind.NEEDS_RESTART, cause)]
    return reloaded, []
