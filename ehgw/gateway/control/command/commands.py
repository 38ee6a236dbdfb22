"""Turns a plan's powers into command messages."""

import numpy as np

from ehgw.fusion.tracker import Forecast
from ehgw.gateway.site import Site
from ehgw.gateway.timetable import SHARES, SlotTimes
from ehgw.model.arrays import Floats
from ehgw.model.channel import capacity_bits, power_for_bits_w
from ehgw.wire import codec
from ehgw.wire.messages import Command

_MAX_BITS_PER_SAMPLE = 64


def min_power_w(site: Site, channel_gain: Floats) -> Floats:
    """The power of the smallest frame that carries something, and a hair more since bits round down."""
    samples = site.samples_per_slot
    return power_for_bits_w(samples, channel_gain, codec.min_bits(samples) + 1e-6)


def commands_for(
    site: Site, slot: SlotTimes, power_w: Floats, channel_gain: Floats, forecast: Forecast
) -> dict[int, Command]:
    """A command for each mote whose power is not zero, by its row. Arrays are (M,).

    The forecast is of the first quantity, which is the one that a frame carries.
    """
    samples, chosen = site.samples_per_slot, np.flatnonzero(power_w)
    places = site.quantities[0].places
    bits = capacity_bits(samples, channel_gain[chosen], power_w[chosen])
    return {
        mote: Command(
            slot=slot.number,
            channel=channel,
            power_w=float(power_w[mote]),
            bits=int(min(bits[channel], samples * _MAX_BITS_PER_SAMPLE)),
            samples=samples,
            sample_interval_s=_six_digits(SHARES.sampling * slot.span_s / samples),
            deadline_s=_six_digits(SHARES.deadline * slot.span_s),
            center=float(forecast.center[places[mote]]),
            spread=_six_digits(forecast.spread[places[mote]]),
        )
        for channel, mote in enumerate(chosen.tolist())
    }


def _six_digits(number: float) -> float:
    """Every byte of a command keeps a mote's radio on."""
    return float(f"{number:.6g}")
