"""What one refresh of the status page costs the gateway, at 100 motes and at 10,000."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from structlog.testing import capture_logs

from ehgw.service.http.routes import Routes
from tests.service.scene import Scene, wave

MOST_CPU_RATIO = 3.0
MOST_BYTES_RATIO = 1.2
REFRESH = ("/api/status?search=&sort=trouble&limit=60&mote=m1", "/api/slots?after=8&motes=m1,m2")
ROUNDS = 40


def site_of(count, folder):
    motes = [f"m{i}" for i in range(count)]
    scene = Scene(folder, mote_ids=motes, mote_defaults={"control": "none"})

    def send(slot):
        for i in range(slot % 5, count, 5):
            scene.send(motes[i], "uplink", value=wave(slot, i), battery_percent=i % 100)

    return scene.run(10, send)


def refresh(scene):
    """CPU seconds and bytes."""
    scene.post()
    routes = Routes(scene.board)  # a new one has kept no answer
    routes.answer("/api/status?sort=name&limit=0")  # a daemon sorts its names only once
    started_s = time.process_time()
    size = sum(len(routes.answer(path).body) for path in REFRESH)
    return time.process_time() - started_s, size


def main():
    with tempfile.TemporaryDirectory() as folder, capture_logs():
        scenes = [site_of(count, Path(folder)) for count in (100, 10_000)]
        rounds = [[refresh(scene) for scene in scenes] for _ in range(ROUNDS)]
    (small_s, small_bytes), (large_s, large_bytes) = (
        map(median, zip(*runs, strict=True)) for runs in zip(*rounds, strict=True)
    )
    cpu, size = large_s / small_s, large_bytes / small_bytes
    print(f"100 motes: {1e3 * small_s:.1f} ms, {small_bytes / 1e3:.0f} kB")
    print(f"10,000 motes: {1e3 * large_s:.1f} ms, {large_bytes / 1e3:.0f} kB")
    print(
        f"CPU ratio {cpu:.2f} (at most {MOST_CPU_RATIO}), size ratio {size:.2f} (at most {MOST_BYTES_RATIO})"
    )
    return int(cpu > MOST_CPU_RATIO or size > MOST_BYTES_RATIO)


if __name__ == "__main__":
    sys.exit(main())
