"""One slot's commands, and the answers that have come so far."""

import math
from dataclasses import dataclass, field

import numpy as np

from ehgw.fusion.tracker import Observation
from ehgw.gateway.screen import Screen
from ehgw.gateway.site import Site
from ehgw.wire import codec
from ehgw.wire.messages import Command, Drop, MessageError, Samples

_ENCODING_DEVIATIONS = 4
"""A decoded reading may lie this far outside the valid range and still have been a valid one."""


@dataclass
class Round:
    """Motes are given by their row, and quantities by their place in the site."""

    slot: int
    commands: dict[int, Command]
    delivered: dict[int, dict[int, Observation]] = field(default_factory=dict)
    """By mote, and then by quantity."""
    declined: set[int] = field(default_factory=set)
    refused: set[int] = field(default_factory=set)

    @property
    def complete(self) -> bool:
        return len(self.delivered) + len(self.declined) + len(self.refused) == len(self.commands)

    @property
    def silent(self) -> set[int]:
        return self.commands.keys() - self.delivered.keys() - self.declined - self.refused

    def observations(self, quantity: int) -> list[Observation]:
        """In the order of the channels, so that the order of arrival cannot change a digit."""
        answers = (self.delivered.get(mote, {}) for mote in self.commands)
        return [answer[quantity] for answer in answers if quantity in answer]

    def read(self, site: Site, screen: Screen, mote: int, answer: Samples | bytes) -> dict[int, Observation]:
        """A commanded mote's readings by quantity, and none if it declines. Raises `MessageError`."""
        command = self.commands[mote]
        if isinstance(answer, bytes):
            decoded = codec.decode(answer, command, site.motes[mote])
            return {0: Observation(mote, decoded.values, decoded.noise_variance)}
        lists = answer.values if isinstance(answer.values, dict) else {site.quantities[0].name: answer.values}
        for values in lists.values():
            if len(values) not in (0, command.samples):
                raise MessageError(Drop.INVALID, f"{len(values)} values, but {command.samples} were asked")
        return {
            screen.quantity(mote, name): Observation(mote, np.array(values, np.float64), 0.0)
            for name, values in lists.items()
            if values
        }

    def take(
        self, screen: Screen, mote: int, answer: dict[int, Observation], site_s: float
    ) -> list[MessageError]:
        """Keep an answer's valid quantities for fusion, and return what is wrong with the others."""
        faults = []
        for quantity, observation in answer.items():
            values = observation.values
            margin = _ENCODING_DEVIATIONS * math.sqrt(observation.encoding_variance)
            try:
                for extreme in (values.min(), values.max()):
                    screen.reading(quantity, mote, extreme, margin=margin)
            except MessageError as fault:
                faults.append(fault)
            else:
                screen.keep(quantity, mote, values[-1], site_s)
                self.delivered.setdefault(mote, {})[quantity] = observation
        if mote not in self.delivered:
            (self.refused if answer else self.declined).add(mote)
        return faults
