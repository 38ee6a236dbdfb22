"""What the daemon finds wrong with its broker, its configuration and its files."""

from dataclasses import dataclass
from enum import StrEnum


class FaultKind(StrEnum):
    UNREACHABLE = "unreachable"
    """No connection to the broker, or it has stopped answering."""
    CERTIFICATE = "certificate"
    """TLS failed, over the broker's certificate or ours."""
    LOGIN = "login"
    """The broker refused the user name or the password."""
    ACCESS = "access"
    """Connected, but the broker's ACL keeps messages from the gateway."""
    PACKET_SIZE = "packet_size"
    """The broker hangs up on messages as large as some of ours, so these are held back."""
    NO_RETAIN = "no_retain"
    """The broker takes no retained messages. The gateway works on, and sends them as plain ones."""
    RIVAL = "rival"
    """Another gateway runs this site, so this one stands by and sends it nothing."""
    RELOAD = "reload"
    """The last reload failed, and the old configuration stays."""
    NEEDS_RESTART = "needs_restart"
    """The last reload changed settings that take effect only at a restart."""
    STATE_UNWRITABLE = "state_unwritable"
    STATE_LOST = "state_lost"
    """The database was damaged or deleted, and a new one has begun. Shown for a day."""
    CHECKPOINT_LOST = "checkpoint_lost"
    """What was learnt was damaged, and is learnt again; the history is whole. Shown for a day."""
    RECORDING = "recording"
    """The recording cannot be written."""

    @property
    def is_warning(self) -> bool:
        """Whether the gateway still does all its work: the owner should know, but health holds."""
        return self in _WARNINGS


_WARNINGS = {
    FaultKind.NO_RETAIN,
    FaultKind.RELOAD,
    FaultKind.NEEDS_RESTART,
    FaultKind.STATE_LOST,
    FaultKind.CHECKPOINT_LOST,
    FaultKind.RECORDING,
}


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    cause: str
    """A whole clause in lower case that names the broker or file: "the broker at pi:1883 does not answer"."""
    table: str = ""
    """For a broker's fault, its table in the configuration: `mqtt`, or `brokers.NAME`."""
