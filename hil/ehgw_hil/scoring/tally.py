"""Adds up a trial: the motes' accounts, the scores and the traffic."""

from collections.abc import Collection, Sequence

import numpy as np

from ehgw.gateway.site import Control
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.scoreboard import Scoreboard
from ehgw_hil.scoring.settings import SCORING
from ehgw_hil.scoring.summary import BoardUsage, ControlResult, Performance, QuantityResult, Summary
from ehgw_hil.scoring.traffic import Traffic
from ehgw_hil.world.motes.base import EmulatedMote
from ehgw_hil.world.motes.commanded import CommandedMote


def tally(
    stage: Stage,
    slots: int,
    motes: Collection[EmulatedMote],
    board: Scoreboard,
    traffic: Traffic,
    *,
    real_motes: Collection[str],
    broken: dict[str, str],
) -> Summary:
    """The summary of so many slots, without the rivals that take time to play."""
    site, lateness_s = stage.site, traffic.lateness_s()
    commanded = [mote for mote in motes if isinstance(mote, CommandedMote)]
    by_control = {
        control.name.lower(): [mote for mote in motes if site.control[mote.hardware.index] == control]
        for control in Control
    }
    paced = sum(mote.packets for mote in by_control["rule"] + by_control["interval"])
    allowed = (site.uplinks_per_hour or 0.0) * slots * site.network.slot_s / 3600
    return Summary(
        scenario=stage.scenario.name,
        strategy=site.strategy,
        motes=len(site.motes),
        channels=site.network.channels,
        slots=slots,
        slot_s=site.network.slot_s,
        unit=site.quantities[0].unit,
        radio=stage.scenario.radio.preset,
        rmse=board.errors[0].rmse(),
        expected_rmse=board.errors[0].expected_rmse(),
        coverage=board.errors[0].coverage(),
        distortion=board.distortion.value,
        true_squared_error=board.source_error.value,
        channel_use=sum(traffic.used[mote] for mote in traffic.commands)
        / max(slots * site.network.channels, 1),
        budget_use=paced / allowed if allowed else None,
        commands=traffic.commands.total(),
        packets=sum(mote.packets for mote in motes),
        used=traffic.used.total(),
        harvested_j=sum(mote.store.harvested_j for mote in motes),
        spent_j=sum(mote.store.spent_j for mote in motes),
        control_j=sum(mote.store.control_j for mote in motes),
        spilt_j=sum(mote.store.spilt_j for mote in motes),
        idle_j=sum(mote.store.idle_j for mote in motes),
        stored_j=sum(mote.store.stored_j for mote in motes),
        declined=sum(mote.declined for mote in commanded),
        unheard=sum(mote.unheard for mote in commanded),
        overdrawn=traffic.overdrawn,
        late_slots=int(np.count_nonzero(lateness_s > SCORING.late_share * site.period_s)),
        skipped_slots=slots - traffic.estimates,
        lateness_p99_s=float(np.percentile(lateness_s, 99)) if len(lateness_s) else 0.0,
        controls={name: _control_result(group, board) for name, group in by_control.items() if group},
        quantities={
            quantity.name: QuantityResult(quantity.unit, errors.rmse(), errors.coverage())
            for quantity, errors in zip(site.quantities, board.errors, strict=True)
        },
        poll_and_hold=_polling_result(board),
        real_motes={mote: BoardUsage(traffic.commands[mote], traffic.used[mote]) for mote in real_motes},
        broken=broken,
    )


def _control_result(motes: Sequence[EmulatedMote], board: Scoreboard) -> ControlResult:
    rows = [mote.hardware.index for mote in motes]
    return ControlResult(
        motes=[mote.hardware.name for mote in motes],
        rmse=board.errors[0].rmse(rows),
        coverage=board.errors[0].coverage(rows),
        packets=sum(mote.packets for mote in motes),
        downlinks=sum(mote.downlinks for mote in motes),
        spent_j=sum(mote.store.spent_j for mote in motes),
        control_j=sum(mote.store.control_j for mote in motes),
    )


def _polling_result(board: Scoreboard) -> Performance:
    poller = board.poller
    return Performance(
        rmse=board.polling_squared_error.root,
        channel_use=poller.delivered / max(poller.turns, 1),
        commands=poller.commands,
        packets=poller.packets,
        harvested_j=poller.harvested_j,
        spent_j=poller.spent_j,
        spilt_j=poller.spilt_j,
    )
