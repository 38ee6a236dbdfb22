"""The latest estimates, with placeholders taken out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.fusion.adapt.calibration import BLIND_SPREAD
from ehgw.gateway.events import QuantityRecord
from ehgw.model.arrays import Bools, Floats
from ehgw.service.status import Status


@dataclass(frozen=True, eq=False)
class LatestReadings:
    """Arrays are (Q, M), in the site's order. NaN stands for no estimate."""

    value: Floats
    std: Floats
    guessed: Bools
    measured: Bools
    """The estimate rests on at least one reading of the mote's own."""
    distortion: Floats
    """(Q,)."""

    @classmethod
    def of(cls, status: Status) -> Self:
        site, last = status.setup.site, status.last_slot
        value, std = np.full((2, len(site.quantities), len(site.motes)), np.nan)
        guessed, distortion = np.zeros(value.shape, bool), np.full(len(site.quantities), np.nan)
        for record in last.quantities if last and last.motes == site.motes else ():
            if (place := site.quantity_index.get(record.name)) is not None:
                shown = ~(record.guessed & (record.std > BLIND_SPREAD / 2))
                value[place], std[place] = np.where(shown, [record.value, record.std], np.nan)
                guessed[place], distortion[place] = record.guessed & shown, distortion_of(record)
        measured = np.isfinite(value) & ~guessed & ~np.isnan(status.motes.reading_ago_s)
        return cls(value, std, guessed, measured, distortion)

    def typical_std(self, quantity: int) -> float:
        """The median error of the motes that have been read."""
        stds = self.std[quantity, self.measured[quantity]]
        return float(np.median(stds)) if len(stds) else np.nan


def distortion_of(record: QuantityRecord) -> float:
    """NaN while there are only guesses, for which the distortion is a placeholder."""
    return record.distortion if (np.isfinite(record.value) & ~record.guessed).any() else np.nan
