"""The codec's noise, its honesty and its speed: python -m tests.bench.codec"""

import sys
import time

from ehgw.wire.codec import decode, encode
from tests.wire.commands import command
from tests.wire.trials import gaussian, run

RATES = (0.25, 0.5, 1, 2, 3, 8, 30)
SAMPLES = (1, 8, 16, 64, 512)
NOISE_TARGETS = {64: 1.85, 512: 1.55}
"""Times the paper's σ_q², from 2 bits a sample."""
HONESTY_TARGET = 0.05


def noise_table():
    """Prints it, and returns whether every target is met."""
    met = True
    print("noise / the paper's (true MMSE error / published), by bits a sample and samples a slot")
    print(" " * 5, *(f"{samples:>13}" for samples in SAMPLES))
    for rate in RATES:
        cells = []
        for samples in SAMPLES:
            if not (bits := int(rate * samples)):
                cells.append("")
                continue
            trial = run(gaussian(samples, 20_000 if samples == 1 else 60_000), bits)
            noise, honesty = trial.against_paper(bits), trial.true_over_published()
            met &= abs(honesty - 1) <= HONESTY_TARGET
            met &= rate < 2 or noise <= NOISE_TARGETS.get(samples, noise)
            cells.append(f"{noise:.2f} ({honesty:.3f})")
        print(f"{rate:5g}", *(f"{cell:>13}" for cell in cells))
    return met


def speed():
    rows, asked = gaussian(16), command(16, 64, 0.0, 1.0)
    start_s = time.process_time()
    frames = [encode(row, asked, "m01") for row in rows]
    middle_s = time.process_time()
    for frame in frames:
        decode(frame, asked, "m01")
    encode_us, decode_us = (
        1e6 * took_s / len(rows) for took_s in (middle_s - start_s, time.process_time() - middle_s)
    )
    print(f"16 samples in 64 bits: {encode_us:.0f} µs of CPU to encode, {decode_us:.0f} µs to decode")


if __name__ == "__main__":
    speed()
    sys.exit(0 if noise_table() else 1)
