"""The real daemon under load, through Mosquitto: commanded motes, and 10,000 that send when they like."""

import sys
import threading
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ehgw_hil.broker import find_mosquitto
from ehgw_hil.capacity import crowd
from ehgw_hil.live.own_site import own_site, stop_on_signals
from ehgw_hil.processes import Child
from ehgw_hil.scoring.summary import Summary
from tests.bench._uplinks import MOTES, PER_SECOND, SLOT_S, measure_uplinks

MOST_CPU_RATIO = 3.0
MOST_RESIDENT_MB = 130.0
LEAST_CHANNEL_USE = 0.95
MOST_UPLINK_CPU_RATIO = 4.0
MOST_UPLINK_RESIDENT_MB = 250.0
WARM_UP_SLOTS = 3
PAGE_POLL_S, HINDSIGHT_POLLS = 1.0, 11
"""The page's own pace at 1,000 motes."""

SUBSCRIBER = """
import sys
import paho.mqtt.client as mqtt
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe([(topic, 0) for topic in sys.argv[2:]])
client.on_message = lambda client, data, message: (message.topic, message.payload)
client.connect("127.0.0.1", int(sys.argv[1]))
client.loop_forever()
"""


@dataclass
class Load:
    summary: Summary
    daemon_ms: float
    """CPU a slot; so are the next two."""
    inbound_ms: float
    """A bare subscriber to what the daemon receives."""
    everything_ms: float
    """A bare subscriber to what it receives and sends."""
    resident_mb: float

    @property
    def channel_use(self):
        """The first slot comes before any mote has reported."""
        return self.summary.channel_use * self.summary.slots / (self.summary.slots - 1)


@contextmanager
def page_open(rig, trial):
    """Ask what an open page asks, with one mote's history showing. A failed request is raised at the end."""
    closing = threading.Event()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def poll():
        seen, polls, listed = -1, 0, rig.stage.site.motes[:60]
        while not closing.wait(PAGE_POLL_S):
            paths = [
                f"status?sort=trouble&limit=60&mote={listed[0]}",
                f"slots?after={seen}&motes={','.join(listed)}",
            ]
            paths += [f"history?mote={listed[0]}"] * (polls % 2 == 0)
            paths += [f"history?mote={listed[0]}&hindsight=true"] * (polls % HINDSIGHT_POLLS == 0)
            for path in paths:
                request = urllib.request.Request(f"{rig.page}api/{path}", headers={"Accept-Encoding": "gzip"})
                with opener.open(request, timeout=10) as response:
                    response.read()
            seen, polls = trial.world.first_slot + trial.turn, polls + 1

    with ThreadPoolExecutor() as pool:
        polling = pool.submit(poll)
        try:
            yield
        finally:
            closing.set()
        polling.result()


def measure(motes, slots, page=False):
    with own_site(crowd(motes, 1.0, slots), page=page) as rig, ExitStack() as stack:
        topics, processes = rig.stage.site.topics, [rig.daemon]
        inbound = [topics.mote("+", "energy"), topics.mote("+", "samples")]
        for filters in (inbound, [*inbound, topics.mote("+", "command"), topics.estimate]):
            call = [sys.executable, "-c", SUBSCRIBER, str(rig.broker.port), *filters]
            processes.append(Child(call, rig.config.with_name("subscriber.log")))
            stack.callback(processes[-1].stop)
        rehearsal = rig.rehearse()
        if page:
            stack.enter_context(page_open(rig, rehearsal.trial))
        first = next(turn for turn in rehearsal.slots() if turn >= WARM_UP_SLOTS)
        before_s = [process.cpu_s() for process in processes]
        rehearsal.play()
        played = rehearsal.trial.turn - first
        cpu_ms = [1000 * (p.cpu_s() - s) / played for p, s in zip(processes, before_s, strict=True)]
        return Load(rehearsal.trial.tally(), *cpu_ms, rig.daemon.peak_resident_mb())


def report(title, load):
    summary = load.summary
    print(f"{title}: {summary.motes:,} motes, {summary.channels} channels, {summary.slots} slots of 1 s")
    print(f"  slots      {summary.skipped_slots} missed, {summary.late_slots} late", end="; ")
    print(f"{load.channel_use:.1%} of the channels carried samples")
    print(f"  lateness   {1000 * summary.lateness_p99_s:.0f} ms to the first command, at the 99th percentile")
    print(f"  CPU        {load.daemon_ms:.0f} ms a slot")
    print(
        f"             {load.daemon_ms / load.inbound_ms:.1f} times a bare subscriber to the motes' messages"
    )
    print(f"             {load.daemon_ms / load.everything_ms:.1f} times one to all of the site's messages")
    print(f"  resident   {load.resident_mb:.0f} MB at the peak", flush=True)


def misses(load):
    yield from load.summary.broken
    if load.summary.skipped_slots:
        yield f"{load.summary.skipped_slots} slots were missed"
    if load.channel_use < LEAST_CHANNEL_USE:
        yield f"only {load.channel_use:.1%} of the channels carried samples"
    if load.resident_mb > MOST_RESIDENT_MB:
        yield f"{load.resident_mb:.0f} MB is over {MOST_RESIDENT_MB:.0f}"


def commanded():
    report("Fusion with memory", plain := measure(1000, 35))
    report("The same with the page open", watched := measure(1000, 25, page=True))
    report("In neighbourhoods, with no target", measure(10_000, 15))
    yield from misses(plain)
    yield from (f"with the page open, {miss}" for miss in misses(watched))
    if (ratio := plain.daemon_ms / plain.inbound_ms) > MOST_CPU_RATIO:
        yield f"{ratio:.1f} times a bare subscriber's CPU is over {MOST_CPU_RATIO:g}"


def uplinks():
    load = measure_uplinks(20)
    ratio = load.daemon_ms / load.subscriber_ms
    print(f"No model, no control: {MOTES:,} motes, {PER_SECOND:,} uplinks a second, slots of {SLOT_S:g} s")
    print(f"  slots      {load.missed_slots} of {load.slots} missed")
    print(f"  CPU        {load.daemon_ms:.0f} ms a slot, {ratio:.1f} times a bare, parsing subscriber")
    print(f"  resident   {load.resident_mb:.0f} MB at the peak")
    print(f"  error      {load.error_to_hold:.2f} of holding the last value", flush=True)
    figures = {
        "missed slots": (load.missed_slots, 0),
        "times a bare subscriber's CPU": (ratio, MOST_UPLINK_CPU_RATIO),
        "MB": (load.resident_mb, MOST_UPLINK_RESIDENT_MB),
        "of holding's error": (load.error_to_hold, 1.0),
    }
    for name, (figure, most) in figures.items():
        if not figure <= most:
            yield f"with uplinks, {figure:.3g} {name} is over {most:g}"


def main():
    """Runs both cases, or those named on the command line."""
    if not find_mosquitto():
        sys.exit("this benchmark needs Mosquitto")
    stop_on_signals()
    cases = {"commanded": commanded, "uplinks": uplinks}
    missed = [miss for name in sys.argv[1:] or cases for miss in cases[name]()]
    print("\n".join(f"MISSED: {miss}" for miss in missed) or "Every target holds.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
