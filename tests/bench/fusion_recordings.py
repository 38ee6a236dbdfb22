"""The error on real recordings, from `ehgw-hil simulate` with encoded samples.

`python -m tests.bench.fusion_recordings [FOLDER]` takes the recordings from that folder.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tests.needs import SCRIPTS, SHARED

MOST_MEAN_RATIO, MOST_RATIO, COVERAGE = 0.70, 1.0, (0.90, 0.985)
SCENARIO = """
slots = 800
source = {{ kind = "recording", file = "{folder}/{name}.csv", first_row = {first_row} }}
harvest = {harvest}
schedule = {{ slot_s = {step_s}, channels = {channels}, samples_per_slot = 1 }}
mote_defaults = {{ channel_gain = 1e15, max_power_w = 1e-6, overhead_j = 1.0, capacity_j = 30 }}
firmware = {{ fixed_price = true, initial_j = 10, report_every_slots = 10 }}
"""
ROOM_LIGHT = '{{ kind = "trace", file = "{folder}/sdh_light.csv", first_row = 1124, scale = 3.3564e-5 }}'


class Recording(NamedTuple):
    name: str
    first_row: int
    step_s: int
    channels: int
    lives_on_light: bool = False


RECORDINGS = (
    Recording("sdh_temperature", 1124, 300, 5, lives_on_light=True),
    Recording("intel_lab_temperature", 1800, 120, 5),
    Recording("beijing_pm25", 4379, 3600, 5),
    Recording("sdh_light", 1124, 300, 5),
    Recording("roofnet_irradiance", 7767, 600, 2),
)


def simulate(recording, folder, model):
    ample = f'{{ kind = "steady", power_w = {1.1 / recording.step_s} }}'
    harvest = ROOM_LIGHT.format(folder=folder) if recording.lives_on_light else ample
    text = SCENARIO.format(folder=folder, harvest=harvest, **recording._asdict())
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "scenario.toml")).write_text(f'model = "{model}"{text}' if model else text)
        call = [SCRIPTS / "ehgw-hil", "simulate", path, "--json"]
        return json.loads(subprocess.run(call, capture_output=True, check=True).stdout)


def main():
    folder = Path(sys.argv[1]).resolve() if sys.argv[1:] else SHARED / "data"
    if not folder.is_dir():
        sys.exit(f"this benchmark needs {folder}")
    print("| recording | K | poll-and-hold | fitted | no history | paper's fusion |\n" + "|---" * 6 + "|")
    ratios, honest = [], True
    for recording in RECORDINGS:
        runs = [simulate(recording, folder, model) for model in (None, "none", "memoryless")]
        held = runs[0]["poll_and_hold"]["rmse"]
        cells = (f"{run['rmse']:.3g} ({run['rmse'] / held:.2f}, {run['coverage']:.0%})" for run in runs)
        print(f"| {recording.name} | {recording.channels} | {held:.3g} | {' | '.join(cells)} |", flush=True)
        ratios.append(runs[0]["rmse"] / held)
        honest &= COVERAGE[0] <= runs[0]["coverage"] <= COVERAGE[1]
    mean = math.prod(ratios) ** (1 / len(ratios))
    print(f"fitted / poll-and-hold: geometric mean {mean:.2f}, worst {max(ratios):.2f}")
    return int(not (honest and mean <= MOST_MEAN_RATIO and max(ratios) <= MOST_RATIO))


if __name__ == "__main__":
    sys.exit(main())
