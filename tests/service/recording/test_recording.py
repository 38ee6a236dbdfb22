import json
import re
import signal

import numpy as np
import pytest

from tests.rig import MODEL, MOTES, ehgw, wait_for


def replayed(*paths):
    """Each estimate and command by its slot."""
    done = [ehgw("replay", path) for path in paths]
    assert [run.returncode for run in done] == [0] * len(paths), [run.stderr for run in done]
    lines = [json.loads(line) for run in done for line in run.stdout.splitlines()]
    return {(line["topic"], line["payload"]["slot"]): line["payload"] for line in lines}


def play(rig, slots, rng):
    def unreliably(mote, command):
        rig.send(mote, "samples", rng.bytes(5))
        if rng.random() < 0.8:
            rig.obey(mote, command, rng.normal(21, 1))

    for _ in range(slots):
        rig.report(rng.choice(MOTES), rng.uniform(0, 5))
        rig.estimate(unreliably)


@pytest.mark.parametrize("strategy", ["ss-eh-plus", "ss-eh"])
def test_a_replay_gives_the_same_commands_and_estimates_across_a_reload_and_a_restart(rig, strategy):
    rng = np.random.default_rng(0)
    rig.configure(mote_ids=[*MOTES, "new"], schedule={"slot_s": 0.1, "strategy": strategy}, recording={})
    for channels in (1, 3):
        rig.start()
        play(rig, 10, rng)
        rig.configure(schedule={"channels": channels})
        rig.daemon.send_signal(signal.SIGHUP)
        play(rig, 10, rng)
        rig.stop()
    again = replayed(rig.state / "recording.jsonl")
    assert any(estimate["used"] for estimate in rig.estimates)
    for estimate in rig.estimates:
        assert again["ehgw/test/estimate", estimate["slot"]] == estimate
    for slot, commands in rig.commands.items():
        for mote, command in commands.items():
            assert again[f"ehgw/test/mote/{mote}/command", slot] == command


def test_a_recording_stays_within_its_limit_and_its_two_files_leave_no_gap(rig):
    rng = np.random.default_rng(1)
    rig.configure(schedule={"slot_s": 0.05}, recording={"max_mb": 0.3})
    rig.start()
    for _ in range(70):
        rig.catch_up()
        rig.send("m0", "energy", b'{"stored_j": 1}'.ljust(4000))
        play(rig, 1, rng)
    rig.stop()
    files = [rig.state / "recording.old.jsonl", rig.state / "recording.jsonl"]
    assert sum(file.stat().st_size for file in files) <= 300_000
    slots = [slot for topic, slot in replayed(*files) if topic.endswith("estimate")]
    published = [estimate["slot"] for estimate in rig.estimates]
    assert slots[0] > published[0]
    assert slots == [record.slot for record in rig.history()][-len(slots) :]


def test_a_line_cut_by_a_crash_is_passed_over_but_other_damage_is_named(rig):
    rig.configure(recording={})
    path = rig.state / "recording.jsonl"
    rig.start()
    rig.get_going()
    wait_for(lambda: path.exists() and path.read_text().count("\n") > 8)
    rig.stop(signal.SIGKILL)
    path.write_bytes(path.read_bytes()[:-10])
    rig.start()
    last = rig.get_going()
    rig.stop()
    assert replayed(path)["ehgw/test/estimate", last["slot"]] == last

    lines = path.read_text().splitlines()
    for changed, status, message in (
        ([lines[0], "nonsense", *lines[1:]], 2, "line 2: not a line"),
        (lines[1:], 2, "before any header"),
        ([lines[0].replace('"format":2,', '"format":3,', 1)], 2, "recording format 3"),
        ([line for line in lines if "/energy" not in line], 1, "differ from the daemon's"),
        ([], 2, "no header"),
    ):
        path.write_text("\n".join(changed))
        done = ehgw("replay", path)
        assert done.returncode == status and message in done.stderr


def test_a_replay_of_older_algorithms_says_so_and_shows_what_changed(rig):
    rig.configure(recording={})
    rig.start()
    slot = rig.get_going(["m0"])["slot"]
    rig.stop()
    path = rig.state / "recording.jsonl"
    header, *rest = path.read_text().splitlines()
    old = json.loads(header)
    del old["algorithms"]
    old["models"]["value"] = json.dumps(MODEL | {"noise_variance": 4.0})  # stands in for a change in fusion
    path.write_text("\n".join([json.dumps(old), *rest]))
    done = ehgw("replay", path)
    assert done.returncode == 1 and "The algorithms have since improved" in done.stderr
    assert re.search(
        rf"slot {slot}, m0 moved most: it read 20.99\d* ± 0.1\d*, and now 20.5\d* ±", done.stderr
    )
    assert any(json.loads(line).get("differs") for line in done.stdout.splitlines())
