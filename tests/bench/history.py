"""Reads a million cells in each layout, and holds the time and the memory against their targets."""

import csv
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

from ehgw.files.history import read_history

MOTES, ROWS = 50, 20_000
MAX_CPU_S, MAX_MB = 30, 250  # half of what `ehgw fit` may take for as many cells


def rows():
    start = datetime(2026, 3, 1, tzinfo=UTC)
    for row in range(ROWS):
        yield (
            row,
            start + timedelta(minutes=5 * row),
            [(row * 37 + m * 101) % 3000 / 100 for m in range(MOTES)],
        )


def wide():
    yield "time," + ",".join(f"m{mote}" for mote in range(MOTES))
    for _, moment, values in rows():
        yield f"{moment:%FT%TZ}," + ",".join(map(str, values))


def long(header, form):
    yield header
    for row, moment, values in rows():
        times = {"iso": f"{moment:%FT%T}.000Z", "dotted": f"{moment:%d.%m.%Y %H:%M}", "row": row}
        for mote, value in enumerate(values):
            yield form.format(mote=mote, value=value, comma=str(value).replace(".", ","), **times)


LAYOUTS = {
    "wide": wide(),
    "export": long("time,slot,mote,value", "{iso},{row},m{mote},{value}"),
    "long, dotted dates": long("Zeit;Sensor;Wert", "{dotted};m{mote};{comma}"),
    "Home Assistant": long("entity_id,state,last_changed", "sensor.room_{mote}_temperature,{value},{iso}"),
}


def measure(path):
    start_s = time.process_time()
    assert read_history([path]).values.shape == (ROWS, MOTES)
    read_s = time.process_time() - start_s
    with path.open() as file:
        sum(1 for _ in csv.reader(file))
    bare_s = time.process_time() - start_s - read_s
    return read_s, read_s / bare_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "history.csv")
        for name, lines in LAYOUTS.items():
            with path.open("w") as file:
                file.writelines(line + "\n" for line in lines)
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                cpu_s, ratio, peak_mb = fresh.submit(measure, path).result()
            print(f"{name:20} {cpu_s:5.1f} s of CPU, {ratio:3.0f} times csv.reader's, {peak_mb:4.0f} MB")
            missed |= cpu_s > MAX_CPU_S or peak_mb > MAX_MB
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
