"""The problems of the gateway itself: its loop, its brokers, its configuration and its files."""

from collections.abc import Iterator

from ehgw.gateway.timetable import SHARES
from ehgw.service.faults import FaultKind
from ehgw.service.health.problem import HealthProblem, Level
from ehgw.service.status import Status

STARTING = HealthProblem(
    "starting", Level.FAILURE, "loop", "the gateway is still starting", "wait a few seconds"
)

_STALL_S = 5.0
"""The slot loop posts every second, except while it waits for a plan."""

_ADVICE = {
    FaultKind.UNREACHABLE: (
        "broker",
        "see that the broker runs, and that `host` and `port` in `[{table}]` are right; "
        "`ehgw check --connect` tries each step",
    ),
    FaultKind.CERTIFICATE: (
        "broker",
        "see `ca_file`, `cert_file` and `host` in `[{table}]`, and this machine's clock; "
        "the files are read again at each attempt",
    ),
    FaultKind.LOGIN: (
        "broker",
        "see `username` and `password_file` in `[{table}]`, and the broker's list of users",
    ),
    FaultKind.ACCESS: (
        "broker",
        "let the gateway's user read and write `ehgw/{site}/#`, and read its devices' topics, "
        "in the broker's ACL",
    ),
    FaultKind.PACKET_SIZE: (
        "broker",
        "raise the broker's limit, which Mosquitto calls `max_packet_size`, or split the site",
    ),
    FaultKind.NO_RETAIN: (
        "broker",
        "allow retained messages (`retain_available` in Mosquitto), or a mote that sleeps may miss its rule",
    ),
    FaultKind.RIVAL: ("broker", "stop one of the two gateways, or give this one another `site`"),
    FaultKind.RELOAD: ("config", "mend the file until `ehgw check` passes, and reload again"),
    FaultKind.NEEDS_RESTART: ("config", "restart the gateway, as with `systemctl restart ehgw`"),
    FaultKind.STATE_UNWRITABLE: (
        "state",
        "free some space, or mend the rights of `state_dir`; the history then resumes by itself",
    ),
    FaultKind.STATE_LOST: (
        "state",
        "`ehgw restore` brings back a backup; if this happens again, replace the disk or SD card",
    ),
    FaultKind.CHECKPOINT_LOST: (
        "state",
        "nothing needs doing now; if this happens again, replace the disk or SD card",
    ),
    FaultKind.RECORDING: ("state", "free some space, or take `[recording]` out of the configuration"),
}
"""For each kind of fault, the part that has it and what to do."""


def gateway_problems(status: Status, monotonic_s: float) -> Iterator[HealthProblem]:
    site, quiet_s = status.setup.site, monotonic_s - status.monotonic_s
    if quiet_s > _STALL_S + SHARES.planning * site.period_s:
        cause = f"the slot loop has stood still for {quiet_s:.0f} s"
        remedy = "look for a disk that hangs or a machine that is overloaded, and restart the gateway"
        yield HealthProblem("stalled", Level.FAILURE, "loop", cause, remedy)
    for fault in status.faults:
        part, remedy = _ADVICE[fault.kind]
        level = Level.WARNING if fault.kind.is_warning else Level.FAILURE
        remedy = remedy.format(table=fault.table or "mqtt", site=site.name)
        yield HealthProblem(fault.kind.value, level, part, fault.cause, remedy)
