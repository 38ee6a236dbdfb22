"""Builds the motes that a stage calls for."""

from collections.abc import Iterator

from ehgw.gateway.site import Control
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.world.motes.base import EmulatedMote, Hardware, MoteSurroundings
from ehgw_hil.world.motes.commanded import CommandedMote
from ehgw_hil.world.motes.device import EmulatedDevice
from ehgw_hil.world.motes.timed import UplinkingMote, own_rule
from ehgw_hil.world.store import EnergyStore


def build_motes(stage: Stage, world: MoteSurroundings, first_boot: int) -> Iterator[EmulatedMote]:
    """Every mote of the site, but for devices in a format that is not ours."""
    site, network, firmware = stage.site, stage.site.network, stage.scenario.firmware
    rng = stage.scenario.rng("boards")
    for row, name in enumerate(site.motes):
        hardware = Hardware(
            name=name,
            index=row,
            fixed_price=stage.scenario.fixed_price,
            overhead_j=float(network.overhead_j[row]),
            sense_j=float(site.sense_j[row]),
            report_j=float(site.report_j[row]),
            listen_w=float(site.listen_w[row]),
            capacitance_f=float(site.capacitance_f[row]),
            cutoff_v=float(site.cutoff_v[row]),
            clock_rate=1 + firmware.drift_ppm * 1e-6 * rng.uniform(-1, 1),
            phase=rng.random(),
            first_boot=first_boot,
            slot_s=network.slot_s,
            speedup=site.speedup,
            names_quantities=site.names_quantities,
        )
        capacity_j = float(network.capacity_j[row])
        store = EnergyStore(capacity_j, float(network.idle_w[row]), min(firmware.initial_j, capacity_j))
        rule = own_rule(hardware, firmware, on_change=bool(site.on_change[row]))
        if site.control[row] == Control.COMMAND:
            yield CommandedMote(hardware, store, firmware, world)
        elif row in stage.formats:
            yield EmulatedDevice(hardware, store, firmware, world, rule, stage.formats[row])
        elif row not in site.devices:
            yield UplinkingMote(hardware, store, firmware, world, rule)
