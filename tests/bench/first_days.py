"""A site with no history against poll-and-hold, over its first 800 slots on each real recording.

`python -m tests.bench.first_days [NAME ...]`. The gateway, its planner and the encoders are the real ones.
"""

import sys

from tests.bench._recordings import OTHERS, TUNED_ON
from tests.bench._simulated import simulate

MOST_RATIO, COVERAGE = 1.05, (0.88, 0.99)


def main():
    missed = False
    print("RMSE over poll-and-hold's, and how often the 95% interval held")
    print(f"{'':26}{'from the start':>16}{'from the middle':>18}")
    for name in sys.argv[1:] or TUNED_ON + OTHERS:
        runs = [simulate(name, "none", share) for share in (0.0, 0.5)]
        print(f"{name:26}", *(f"{run.ratio:9.2f} ({run.coverage:.0%})  " for run in runs), flush=True)
        missed |= any(
            run.ratio > MOST_RATIO or not COVERAGE[0] <= run.coverage <= COVERAGE[1] for run in runs
        )
    print(f"Target: at most {MOST_RATIO} everywhere, with honest intervals: {'missed' if missed else 'met'}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
