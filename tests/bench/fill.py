"""Runs `ehgw fill` from file to file, with no model, on a million cells and on ten million."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

SHAPES = {"a million": (20_000, 50), "a million, wide": (1_000, 1_000), "ten million": (200_000, 50)}
MAX_CPU_S, MAX_MB = 60, 500  # for a million cells
MAX_GROWTH = 10  # of time and of memory, for ten times the rows


def write_history(path, rows, motes):
    """Three slow patterns and some noise, with a third of the cells empty."""
    rng = np.random.default_rng(0)
    patterns = lfilter([0.1], [1, -0.995], rng.normal(size=(rows, 3)), axis=0)
    loadings = rng.normal(size=(3, motes))
    with path.open("w") as file:
        print("time", *(f"m{mote}" for mote in range(motes)), sep=",", file=file)
        for row, pattern in enumerate(patterns):
            values = (20 + pattern @ loadings + rng.normal(0, 0.1, motes)).round(2).tolist()
            cells = (
                value if kept else "" for value, kept in zip(values, rng.random(motes) > 1 / 3, strict=True)
            )
            print(1_772_323_200 + 300 * row, *cells, sep=",", file=file)


def measure(folder, rows, motes):
    """CPU seconds and peak megabytes."""
    write_history(history := folder / "history.csv", rows, motes)
    command = [Path(sys.executable).with_name("ehgw"), "fill", history, "--output", folder / "filled.csv"]
    _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    assert status == 0, f"ehgw fill failed on {rows} rows of {motes} motes"
    with (folder / "filled.csv").open() as file:
        assert sum(",," not in line for line in file) == 1 + rows * motes
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    figures, missed = {}, False
    with tempfile.TemporaryDirectory() as scratch:
        for name, (rows, motes) in SHAPES.items():
            cpu_s, peak_mb = figures[name] = measure(Path(scratch), rows, motes)
            print(
                f"{name:16} {rows:7,} rows of {motes:5,} motes: {cpu_s:4.0f} s of CPU, {peak_mb:4.0f} MB",
                flush=True,
            )
            missed |= name != "ten million" and (cpu_s > MAX_CPU_S or peak_mb > MAX_MB)
    growth = np.divide(figures["ten million"], figures["a million"])
    print(f"Ten times the rows take {growth[0]:.1f} times the time and {growth[1]:.1f} times the memory.")
    return int(missed or growth.max() > MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
