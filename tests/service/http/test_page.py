"""The page in Chromium, served by the real daemon."""

import re
import signal
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from ehgw.service import words
from tests import needs
from tests.rig import MOTES, PATIENCE_S
from tests.service.http.web import answering

pytestmark = needs.programs("chromium")

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=needs.find("chromium"), args=OFFLINE)


@pytest.fixture
def page(browser, web):
    """Fails the test on an exception, a breach of the content policy, or a request to anywhere else."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 900}, timezone_id="Asia/Kolkata") as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: "Failed to load resource" in line.text or faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(web.url) or faults.append(request.url))
        yield page
    assert not faults


def ids(page):
    return page.locator("#rows th")


def test_the_page_shows_readings_reasons_slots_and_a_history(rig, web, page):
    rig.configure(unit="°C", motes={mote: {"position": [i, i % 2]} for i, mote in enumerate(MOTES[:3])})
    rig.start()
    rig.report("m0", stored_j=0.0)
    rig.report("m1", stored_j=0.0)
    rig.get_going(["m2"])
    status = web.status(lambda status: status["motes"]["m2"]["troubled"], answering(rig, but="m2"))
    response = page.goto(web.url)
    assert response.headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")

    expect(page.locator("#verdict")).to_have_text("2 motes need attention")
    expect(ids(page)).to_have_text(["m2", "m3", "m0", "m1"])
    since = datetime.fromisoformat(status["motes"]["m2"]["since"]) + timedelta(hours=5, minutes=30)
    states = [f"not answering since {since:%H:%M}", "never heard", "too little energy", "too little energy"]
    expect(page.locator("#rows .state")).to_have_text(states)
    expect(page.locator("#rows [data-mote=m3] .reading")).to_have_text(re.compile(r"23(\.0)? ± 1\.7 °C"))
    for mark in ("#raster .sending", "#raster .troubled", "#distortion .line", "#history .band >> nth=0"):
        expect(page.locator(mark)).to_have_attribute("d", re.compile(r"M\d"))
    expect(page.locator("#map [data-mote]")).to_have_count(3)

    page.click("#map [data-mote=m1]")
    expect(page.locator("#detail-why")).to_contain_text("cannot pay")
    page.reload()
    expect(page.locator("#detail-id")).to_have_text("m1")
    with page.expect_response(re.compile("mote=m1&slots=5000")):
        page.select_option("#span", "5000")
    explained = page.evaluate("import('./format.js').then((module) => Object.keys(module.WHY))")
    assert tuple(explained) == words.KEYS


def test_the_page_follows_the_site_and_says_when_it_has_lost_the_daemon(rig, web, page):
    rig.configure(model=None, mote_ids=["m0", "m1"], unit=MARKUP)
    rig.start()
    page.goto(f"{web.url}/#m1")
    expect(page.locator("#range")).to_have_text("–")
    rig.get_going(["m0"])
    rig.report(MARKUP)
    expect(page.locator("#rows [data-mote=m0] .reading")).to_contain_text(re.compile(r"21.*<img src"))
    expect(page.locator("#unknown b")).to_have_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)

    rig.daemon.send_signal(signal.SIGSTOP)  # a frozen daemon accepts connections, and never answers
    expect(page.locator("#alarm")).to_contain_text("Lost contact with the gateway")
    rig.stop(signal.SIGKILL)
    rig.configure(mote_ids=["m0", "..", "m5"])
    rig.start()
    expect(page.locator("#alarm")).to_be_hidden()
    expect(ids(page)).to_have_count(3)
    page.click("#rows [data-mote='..']")
    expect(page.locator("#detail-id")).to_have_text("..")
    rig.broker.stop()
    expect(page.locator("#alarm")).to_contain_text("The broker at 127.0.0.1")


def test_a_thousand_motes_can_be_searched_and_sorted_on_a_phone(rig, web, page):
    motes = [f"m{i}" for i in range(999)] + ["long" * 16]
    rig.configure(model=None, mote_ids=motes, schedule={"slot_s": 1.0}, mote_defaults={"overhead_j": 1e6})
    rig.start()
    for i, mote in enumerate(motes):
        if mote != "m700":
            rig.report(mote, stored_j=float(i))
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(web.url)
    expect(page.locator("#verdict")).to_have_text("1 mote needs attention")
    expect(ids(page)).to_have_count(100)
    expect(ids(page).first).to_have_text("m700")
    page.click("#more")
    expect(ids(page)).to_have_count(300)

    page.fill("#search", "M99")
    expect(ids(page)).to_have_text(["m99", *(f"m99{i}" for i in range(9))])
    page.dblclick("[data-sort=stored_j]")
    expect(ids(page).first).to_have_text("m998")
    page.click("#census >> text=never heard")
    expect(ids(page)).to_have_text(["m700"])
    page.fill("#search", "long")
    ids(page).click()
    expect(page.locator("#detail-id")).to_be_in_viewport()
    for part in ("html", "#scroller"):
        assert page.locator(part).evaluate("(element) => element.scrollWidth <= element.clientWidth")
