"""How well the real daemon serves its other motes while one floods it, through Mosquitto."""

import sys
import tempfile
from pathlib import Path

from ehgw_hil.broker import find_mosquitto
from tests.rig import Rig, wait_for

SLOTS = 20
LEAST_ANSWERED = 0.9


def main():
    if not find_mosquitto():
        sys.exit("this benchmark needs Mosquitto")
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        rig.configure(schedule={"slot_s": 0.5})
        rig.start()
        with rig.flooding("m3"):
            wait_for(lambda: rig.log("shut out a flood"))
            rig.estimate(until=lambda estimate: rig.report("m0") or rig.report("m1") or estimate["used"])
            answered = sum(len(rig.estimate()["used"]) for _ in range(SLOTS)) / (2 * SLOTS)
    print(f"While a mote sends 50,000 messages a second, {answered:.0%} of the channels carried samples")
    print(
        "The target holds." if answered >= LEAST_ANSWERED else f"MISSED: the target is {LEAST_ANSWERED:.0%}"
    )
    return int(answered < LEAST_ANSWERED)


if __name__ == "__main__":
    sys.exit(main())
