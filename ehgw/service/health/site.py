"""Problems of the whole site, which no single mote explains."""

from collections.abc import Iterator

import numpy as np

from ehgw.gateway.view import MoteState
from ehgw.service.broker.mqtt import address
from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.health.motes import expected_topic
from ehgw.service.health.problem import HealthProblem, Level
from ehgw.service.home_assistant import classes
from ehgw.service.status import Status
from ehgw.service.words.numbers import duration, joules

_STARVED_SLOTS = 5
"""Motes that spend all they harvest are empty after each reading, and are well as long as readings come."""


def first_steps(status: Status) -> list[HealthProblem]:
    """What to do next, on a site that has heard no mote."""
    site, config, path = status.setup.site, status.setup.config, status.setup.path
    if site.motes:
        return [_first_message(status)]
    cause = f"no mote is configured yet; the broker is at {address(config.mqtt)}"
    reload = "then reload, as with `systemctl reload ehgw`"
    discover = f"for sensors on MQTT, run `ehgw discover --config {path}` and add its output to that file"
    topic = site.topics.mote(
        "<id>", "energy" if config.mote_defaults.control in (None, "command") else "uplink"
    )
    own = f"list their ids in `mote_ids`; {reload}"
    return [
        HealthProblem("no_motes", Level.HINT, "site", cause, f"{discover}; {reload}"),
        HealthProblem(
            "own_motes", Level.HINT, "site", f"motes with your own firmware send on `{topic}`", own
        ),
    ]


def _first_message(status: Status) -> HealthProblem:
    site, config = status.setup.site, status.setup.config
    device, topic = site.devices.get(0), expected_topic(status, 0)
    broker = address(config.brokers[device.broker] if device and device.broker else config.mqtt)
    example = '{"stored_j": 1.5}' if site.commanded[0] else '{"value": 21.5}'
    remedy = (
        f"wait for {site.motes[0]} to send on `{topic}`; `ehgw discover` lists what the broker carries"
        if device
        else f"switch a mote on, or try it yourself: publish `{example}` to `{topic}`"
    )
    return HealthProblem(
        "no_mote_heard", Level.HINT, "site", f"no mote has been heard yet on the broker at {broker}", remedy
    )


def outage(status: Status) -> HealthProblem | None:
    """Several motes do not all fail at once by themselves."""
    state = status.motes.state[np.isfinite(status.motes.heard_ago_s)]
    if len(state) < 2 or (state != MoteState.SILENT).any():
        return None
    cause = f"every mote is silent; the last was heard {duration(np.nanmin(status.motes.heard_ago_s))} ago"
    remedy = (
        "check what they share: the access point or radio gateway, its server, and their logins at the broker"
    )
    return HealthProblem("all_silent", Level.WARNING, "site", cause, remedy)


def starvation(status: Status, levels: EnergyLevels) -> HealthProblem | None:
    views, heard = status.motes, np.isfinite(status.motes.heard_ago_s)
    read_lately = (views.reading_ago_s < _STARVED_SLOTS * status.setup.site.period_s).any()
    if read_lately or not heard.any() or not levels.empty[heard].all():
        return None
    fullest = int(np.where(heard, levels.stored_j, -1.0).argmax())
    stored, needed = joules(levels.stored_j[fullest]), joules(views.needed_j[fullest])
    cause = f"no mote can send: the fullest store holds {stored}, and a reading needs {needed}"
    remedy = (
        "wait for their harvest; if they should have enough, check that `stored_j` is in joules, "
        "and see `channel_gain` and `overhead_j`"
    )
    return HealthProblem("no_energy", Level.WARNING, "site", cause, remedy)


def class_problems(status: Status) -> Iterator[HealthProblem]:
    for warning in classes.warnings(status.setup):
        yield HealthProblem(
            "device_class", Level.HINT, "config", warning, "mend `device_class` or `unit`, and reload"
        )
