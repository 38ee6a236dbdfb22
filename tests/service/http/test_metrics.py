"""/metrics of the real daemon, and the alert rules that read it."""

import re
import subprocess
from pathlib import Path

from tests import needs
from tests.service.scene import Scene, samples_of

ALERTS = needs.ROOT / "config/alerts.yml"


def scrape(web):
    return samples_of(web.get("/metrics").body)


def test_metrics_count_what_happened_and_take_no_label_from_a_message(rig, web):
    rig.start()
    rig.get_going(["m0", "m1", "m2"])
    before = web.status(until=lambda status: status["totals"]["used"])
    series = scrape(web).keys()
    rig.send("m0", "energy", b"{")
    for number in range(50):
        rig.report(f'x"{number}')
    web.status(
        until=lambda status: (
            sum(each["count"] for each in status["dropped"]) >= 51 and status["unknown"][0]["id"] == 'x"49'
        )
    )
    metrics, after = scrape(web), web.json("/api/status")

    assert metrics.keys() == series
    assert before["totals"]["slots"] <= metrics["ehgw_slots_total",] <= after["totals"]["slots"]
    assert metrics["ehgw_commands_total",] >= metrics["ehgw_used_answers_total",] > 0
    assert metrics["ehgw_dropped_messages_total", "unknown_mote"] == 50
    assert metrics["ehgw_dropped_messages_total", "not_json"] == 1
    assert metrics["ehgw_motes", "never_heard"] == 1
    assert sum(value for key, value in metrics.items() if key[0] == "ehgw_motes") == 4
    assert metrics["ehgw_healthy", "state"] == 1
    assert 0 < metrics["ehgw_distortion",] <= 5
    for name in ("ehgw_slot_lateness_seconds", "ehgw_solve_seconds"):
        assert metrics[f"{name}_count",] == metrics[f"{name}_bucket", "+Inf"] > 0
        assert metrics[f"{name}_sum",] > 0


def test_the_alerts_and_the_manual_name_only_what_is_served(tmp_path):
    scene, rules = Scene(tmp_path), ALERTS.read_text()
    served = (scene.get("/metrics").body + scene.get("/metrics/motes").body).decode()
    names = set(re.findall(r"^# TYPE (ehgw_\w+)", served, re.MULTILINE))
    assert set(re.findall(r"ehgw_\w+", rules)) <= names
    assert set(re.findall(r"ehgw_\w+", (needs.ROOT / "docs/monitoring.md").read_text())) == names


@needs.programs("promtool")
def test_promtool_finds_no_fault_with_the_metrics(rig, web):
    rig.start()
    rig.get_going()
    for path in ("/metrics", "/metrics/motes"):
        subprocess.run(["promtool", "check", "metrics"], input=web.get(path).body, check=True)


@needs.programs("promtool")
def test_each_alert_fires_on_its_trouble_and_none_on_a_healthy_site():
    subprocess.run(["promtool", "test", "rules", Path(__file__).with_name("alerts_test.yml")], check=True)
