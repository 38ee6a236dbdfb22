"""The page in Chromium, served by the real daemon."""

import re
import signal
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect, sync_playwright

from ehgw.service.http.server import serving
from ehgw_hil.processes import free_port
from tests import needs
from tests.rig import MOTES, PATIENCE_S
from tests.service.http.web import answering
from tests.service.scene import TWO_QUANTITIES, Scene, lorawan, wave

pytestmark = needs.programs("chromium")

OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
DESK, PHONE = {"width": 1400, "height": 900}, {"width": 390, "height": 844}
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=needs.find("chromium"), args=OFFLINE)


@pytest.fixture
def page(browser):
    """Fails the test on an exception, a breach of the content policy, or a request to anywhere else."""
    faults = []
    with browser.new_context(viewport=DESK, timezone_id="Asia/Kolkata") as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: "Failed to load resource" in line.text or faults.append(line.text))
        page.on(
            "request",
            lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url),
        )
        yield page
    assert not faults


@pytest.fixture
def serve():
    """Serves a scene as it stands, and gives its address."""

    def start(scene):
        address = f"127.0.0.1:{free_port()}"
        scene.board.post(replace(scene.post(), monotonic_s=time.monotonic() + 10 * PATIENCE_S))  # no stall
        stack.enter_context(serving(address, scene.board))
        return f"http://{address}/"

    with ExitStack() as stack:
        yield start


def names(page):
    return page.locator("#cards .name")


def scrolling(page):
    """The elements that scroll sideways, and those but the page that scroll at all."""
    return page.evaluate(
        """[...document.querySelectorAll("html, main *")].filter((each) => {
          const scrolls = /auto|scroll/.test(getComputedStyle(each).overflow);
          const wide = each.scrollWidth > each.clientWidth, tall = each.scrollHeight > each.clientHeight;
          return each.tagName === "HTML" ? wide : scrolls && (wide || tall);
        }).map((each) => each.id || each.tagName)"""
    )


def thirty(folder):
    motes = [f"m{i:02}" for i in range(1, 31)]
    defaults = {"control": "rule", "overhead_j": 0.05, "capacity_j": 10.0}
    scene = Scene(folder, mote_ids=motes, mote_defaults=defaults, schedule={"uplinks_per_hour": 400.0})

    def send(slot):
        for i in range(slot % 5, 29, 5):
            rule = (scene.rule(motes[i]) or {"id": 0})["id"]
            scene.send(motes[i], "uplink", value=wave(slot, i), stored_j=9.0 if i else 1.0, rule=rule)

    return scene.run(60, send)


def test_the_page_shows_readings_reasons_slots_and_a_curve(rig, web, page):
    rig.configure(unit="°C", motes={mote: {"position": [i, i % 2]} for i, mote in enumerate(MOTES[:3])})
    rig.start()
    rig.report("m0", stored_j=0.0)
    rig.report("m1", stored_j=0.0)
    rig.get_going(["m2"])
    status = web.status(lambda status: status["motes"]["m2"]["troubled"], answering(rig, but="m2"))
    response = page.goto(web.url)
    assert response.headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")

    expect(page.locator("#verdict")).to_have_text("2 motes need attention")
    expect(names(page)).to_have_text(["m2", "m3", "m0", "m1"])
    since = datetime.fromisoformat(status["motes"]["m2"]["since"]) + timedelta(hours=5, minutes=30)
    states = [f"not answering since {since:%H:%M}", "never heard", "too little energy", "too little energy"]
    expect(page.locator("#rows .state")).to_have_text(states)
    expect(page.locator("#cards [data-mote=m3] .inferred")).to_have_text("23.0 ± 1.7 °C")
    for mark in (
        "#raster .sending",
        "#raster .troubled",
        "#distortion .line",
        "#history .band >> nth=0",
        "#history .dots",
    ):
        expect(page.locator(mark)).to_have_attribute("d", re.compile(r"M\d"))
    expect(page.locator("#map [data-mote]")).to_have_count(3)

    page.click("#map [data-mote=m1]")
    expect(page.locator("#facts")).to_contain_text("cannot pay")
    page.reload()
    expect(page.locator("#detail-name")).to_have_text("m1")
    with page.expect_response(re.compile("mote=m1.*slots=5000")):
        page.select_option("#span", "5000")
    page.click("#problems >> text=m3")
    expect(page.locator("#facts")).to_contain_text("ehgw/test/mote/m3/energy")


def test_the_page_follows_the_site_and_says_when_it_has_lost_the_daemon(rig, web, page):
    rig.configure(model=None, mote_ids=["m0", "m1"], unit=MARKUP)
    rig.start()
    page.goto(f"{web.url}/#m1")
    expect(page.locator("#verdict")).to_have_text("Waiting for the first mote")
    expect(page.locator("#problems")).to_contain_text(
        re.compile(f"{rig.broker.port}.*ehgw/test/mote/m0/energy")
    )
    rig.get_going(["m0"])
    rig.report(MARKUP)
    rig.report("m1 ")
    expect(page.locator("#cards [data-mote=m0] .values")).to_contain_text(re.compile(r"21.*<img src"))
    expect(page.locator("#cards [data-mote=m1] .values")).to_have_text("no reading yet")
    expect(page.locator("#unknown b")).to_have_text(["'m1 '", f"'{MARKUP}'"])
    expect(page.locator("main img")).to_have_count(0)

    rig.daemon.send_signal(signal.SIGSTOP)  # a frozen daemon accepts connections, and never answers
    expect(page.locator("#alarm")).to_contain_text("Lost contact with the gateway")
    rig.stop(signal.SIGKILL)
    rig.configure(mote_ids=["m0", "..", "m5"])
    rig.start()
    expect(page.locator("#alarm")).to_be_hidden()
    expect(names(page)).to_have_count(3)
    page.click("#cards [data-mote='..']")
    expect(page.locator("#detail-name")).to_have_text("..")
    rig.broker.stop()
    expect(page.locator("#problems .failure")).to_contain_text("broker at 127.0.0.1")


def test_the_first_screen_answers_the_owner_and_holds_thirty_readings(tmp_path, serve, page):
    page.goto(serve(thirty(tmp_path)))
    expect(page.locator("#batteries-note")).to_have_text("m01 (1 J)")
    expect(page.locator("#saved")).to_have_text(re.compile(r"\d+% (fewer|more) packets"))
    expect(page.locator("#airtime-note")).to_contain_text("of 400 uplinks an hour")
    expect(page.locator("#rows .rule >> nth=1")).to_contain_text(re.compile(r"sends when [\d.]+ °C off"))
    for part in ("#problems", "#ranges", "#batteries", "#saved", "#cards [data-mote=m29]", "#history"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    expect(names(page).last).to_have_text("m29")
    expect(page.locator("#distortion")).not_to_be_in_viewport()
    assert scrolling(page) == []


def test_on_a_phone_a_link_opens_on_its_mote_and_each_figure_has_its_heading(tmp_path, serve, page):
    page.set_viewport_size(PHONE)
    page.goto(serve(thirty(tmp_path)) + "#m23")
    expect(page.locator("#detail-name")).to_have_text("m23")
    expect(page.locator("#history .line")).to_be_in_viewport(ratio=0.99)
    page.click("#close")
    expect(page.locator("#detail")).to_be_hidden()
    expect(page.locator("thead")).to_be_hidden()
    shown = "(cells) => cells.map((cell) => JSON.parse(getComputedStyle(cell, '::before').content))"
    assert (
        page.locator("#rows tr:first-child td").evaluate_all(shown)
        == page.locator("thead th").all_text_contents()[1:]
    )
    assert scrolling(page) == []


def test_each_quantity_has_its_line_and_its_curve_and_names_stay_text(tmp_path, serve, page):
    barn = lorawan("a1", name=MARKUP * 5, fields={"temperature": "object.t", "humidity": "object.h"})
    scene = Scene(
        tmp_path,
        mote_ids=[],
        motes={"barn": barn, "shed": barn | {"topic": "a/b", "fields": {"humidity": "h"}}},
        quantities=TWO_QUANTITIES,
    )
    scene.publish("a/b", {MARKUP: 1})
    scene.run(
        8,
        lambda slot: (
            scene.send_lorawan("barn", t=wave(slot), h=3 * wave(slot)),
            scene.publish("a/b", {MARKUP: slot}),
        ),
    )
    page.set_viewport_size(PHONE)
    page.goto(serve(scene))
    expect(page.locator("#cards [data-mote=barn] .values > *")).to_have_text(
        [re.compile("^2.* °C$"), re.compile("^6.* %$")]
    )
    expect(page.locator("#problems")).to_contain_text(MARKUP)
    page.click("#cards [data-mote=barn]")
    page.click("#quantities >> text=Humidity")
    expect(page.locator("#detail-value")).to_have_text(re.compile("^6.* %$"))
    expect(page.locator("#history text").first).to_have_text(re.compile(r"^6\d"))
    expect(page.locator("main img")).to_have_count(0)
    assert scrolling(page) == []


@pytest.mark.soak
def test_ten_thousand_motes_are_searched_and_sorted_with_small_answers(tmp_path, serve, page):
    motes = [f"m{i}" for i in range(10_000)]
    scene = Scene(tmp_path, mote_ids=motes, mote_defaults={"control": "none"})
    for i in range(0, 10_000, 50):
        scene.send(motes[i], "uplink", value=20 + i / 1000)
    sizes = []
    page.on(
        "response",
        lambda response: "/api/" in response.url and sizes.append(int(response.headers["content-length"])),
    )
    page.goto(serve(scene.run()))
    expect(page.locator("#verdict")).to_have_text("9,800 motes need attention")
    expect(names(page)).to_have_count(60)
    page.click("#more")
    expect(names(page)).to_have_count(180)
    page.fill("#search", "M995")
    expect(page.locator("#shown")).to_have_text("11 of 10,000 motes")
    page.select_option("#sort", "highest")
    expect(names(page).first).to_have_text("m9950")
    page.click("#census >> text=never heard")
    expect(page.locator("#shown")).to_have_text("9,800 of 10,000 motes")
    assert max(sizes) < 20_000
