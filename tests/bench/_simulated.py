"""Plays a real recording to the gateway through `ehgw-hil simulate`: commanded motes, encoded samples."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.bench._recordings import read_recording
from tests.needs import SCRIPTS, SHARED

SLOTS = 800
SCENARIO = """
slots = {slots}
source = {{ kind = "recording", file = "{file}", first_row = {first_row} }}
harvest = {{ kind = "steady", power_w = {power_w} }}
schedule = {{ slot_s = {step_s}, channels = {channels}, samples_per_slot = 1 }}
mote_defaults = {{ channel_gain = 1e15, max_power_w = 1e-6, overhead_j = 1.0, capacity_j = 30 }}
firmware = {{ fixed_price = true, initial_j = 10, report_every_slots = 10 }}
"""


class Outcome(NamedTuple):
    ratio: float
    """The RMSE over poll-and-hold's."""
    coverage: float


def simulate(name, model, start_share=0.5):
    """With ample energy, and 5 channels or 2 on a small site. No `model` fits one on the earlier rows."""
    table = read_recording(name)
    first_row = int(start_share * len(table.values))
    text = SCENARIO.format(
        slots=min(SLOTS, len(table.values) - first_row),
        file=SHARED / "data" / f"{name}.csv",
        first_row=first_row,
        power_w=1.1 / table.step_s,
        step_s=table.step_s,
        channels=5 if len(table.motes) > 12 else 2,
    )
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "scenario.toml")).write_text(f'model = "{model}"{text}' if model else text)
        call = [SCRIPTS / "ehgw-hil", "simulate", path, "--json"]
        run = json.loads(subprocess.run(call, capture_output=True, check=True).stdout)
    return Outcome(run["rmse"] / run["poll_and_hold"]["rmse"], run["coverage"])
