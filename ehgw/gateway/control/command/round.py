"""One slot's commands, and the answers that have come so far."""

import math
from dataclasses import dataclass, field

import numpy as np

from ehgw.fusion.tracker import Observation
from ehgw.gateway.site import Site
from ehgw.wire import codec
from ehgw.wire.messages import Command, Drop, MessageError, Samples

_ENCODING_DEVIATIONS = 4
"""A decoded reading may lie this far outside the valid range and still have been a valid one."""


@dataclass
class Round:
    """Motes are given by their row."""

    slot: int
    commands: dict[int, Command]
    observations: dict[int, Observation] = field(default_factory=dict)
    declined: set[int] = field(default_factory=set)
    refused: set[int] = field(default_factory=set)

    @property
    def complete(self) -> bool:
        return len(self.observations) + len(self.declined) + len(self.refused) == len(self.commands)

    @property
    def silent(self) -> set[int]:
        return self.commands.keys() - self.observations.keys() - self.declined - self.refused

    @property
    def heard(self) -> list[Observation]:
        """In the order of the channels, so that the order of arrival cannot change a digit."""
        return [self.observations[mote] for mote in self.commands if mote in self.observations]

    def read(self, site: Site, mote: int, answer: Samples | bytes) -> Observation | None:
        """A commanded mote's readings, or None if it declines. Raises `MessageError`."""
        command = self.commands[mote]
        if isinstance(answer, bytes):
            decoded = codec.decode(answer, command, site.motes[mote])
            return Observation(mote, decoded.values, decoded.noise_variance)
        if not answer.values:
            return None
        if len(answer.values) != command.samples:
            raise MessageError(Drop.INVALID, f"{len(answer.values)} values, but {command.samples} were asked")
        return Observation(mote, np.array(answer.values), 0.0)

    def take(self, site: Site, observation: Observation) -> None:
        """Keep readings for fusion, or refuse them with `MessageError`."""
        mote, values = observation.mote, observation.values
        low, high = site.valid_min[mote], site.valid_max[mote]
        margin = _ENCODING_DEVIATIONS * math.sqrt(observation.encoding_variance)
        for value in (values.min(), values.max()):
            if not low - margin <= value <= high + margin:
                self.refused.add(mote)
                raise MessageError(Drop.OUT_OF_RANGE, f"{value:g} is outside {low:g} to {high:g}")
        self.observations[mote] = observation
