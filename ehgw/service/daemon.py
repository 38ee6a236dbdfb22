"""The daemon's main loop."""

import time
from contextlib import ExitStack, closing
from pathlib import Path

from paho.mqtt.client import Client

from ehgw.errors import EhgwError
from ehgw.files.config import Setup, load_config, read_config, set_up, state_dir
from ehgw.gateway.events import Dropped
from ehgw.service import logs, mqtt, signals
from ehgw.service.display.board import Board
from ehgw.service.display.home_assistant import HomeAssistant
from ehgw.service.driver import Driver
from ehgw.service.floodgate import Floodgate
from ehgw.service.inbox import Inbox
from ehgw.service.link import Link
from ehgw.service.lock import sole_gateway
from ehgw.service.logs import log
from ehgw.service.systemd import Notifier
from ehgw.wire.messages import Drop

_CHORES_S = 0.5
_NEED_A_RESTART = ("site", "state_dir", "mqtt", "http")


def run(path: Path) -> None:
    """Run until SIGTERM or SIGINT. The caller holds the signals."""
    logs.configure()
    setup = load_config(path)
    config, folder = setup.config, state_dir(path, setup.config)
    client = mqtt.client_for(setup, f"ehgw-{config.site}")
    with ExitStack() as stack:
        stack.enter_context(sole_gateway(folder, config.site, mqtt.address(config.mqtt)))
        board = Board(folder)
        if config.http:
            from ehgw.service.display.server import serving  # most of its memory is spared without [http]

            stack.enter_context(serving(config.http.listen, board))
        notifier = stack.enter_context(closing(Notifier()))
        Daemon(Driver(setup, folder, board), client, board, notifier).run()


class Daemon:
    def __init__(self, driver: Driver, client: Client, board: Board, notifier: Notifier) -> None:
        self._driver, self._board, self._notifier = driver, board, notifier
        self._inbox = Inbox(driver.setup.site)
        self._home_assistant = HomeAssistant(driver.setup)
        self._link = Link(client, driver.setup.config.mqtt, self._inbox, self._home_assistant.handlers)
        self._floodgate = Floodgate(self._inbox, self._link)
        self._stop_asked = self._reload_asked = False
        self._chores_s = 0.0

    def run(self) -> None:
        signals.deliver(self._ask_to_stop, self._ask_to_reload)
        self._link.start()
        self._do_chores()
        self._notifier.ready(self._summary())
        cleanly = False
        try:
            while not self._stop_asked:
                self._turn()
            self._notifier.stopping()
            self._link.send(self._driver.finish_slot())
            cleanly = True
        finally:
            self._link.stop()
            self._driver.close(cleanly=cleanly)
        log.info("stopped")

    def _turn(self) -> None:
        driver, link, slots = self._driver, self._link, self._driver.slots
        wake_s = min(driver.next_due_s, self._chores_s, self._notifier.next_feed_s)
        for topic, payload in self._inbox.take(wake_s - time.monotonic()):
            self._receive(topic, payload)
        if due := time.monotonic() >= driver.next_due_s:
            link.send(driver.tick(link.ready))
        now_s = time.monotonic()
        self._notifier.feed_watchdog(now_s)
        self._floodgate.tend(now_s)
        if self._reload_asked:
            self._reload()
        if due or driver.slots != slots or now_s >= self._chores_s:
            self._do_chores()

    def _receive(self, topic: str, payload: bytes) -> None:
        try:
            self._link.send(self._driver.receive(topic, payload))
        except Exception as error:  # a bug of ours, but no message may stop the daemon
            self._driver.observe(Dropped(Drop.INTERNAL_ERROR, topic, repr(error)))

    def _do_chores(self) -> None:
        self._chores_s = time.monotonic() + _CHORES_S
        for dropped in self._inbox.take_drops():
            self._driver.observe(dropped)
        self._driver.tend()
        self._inbox.site = self._driver.setup.site
        status = self._driver.status(self._link.ready)
        self._board.post(status)
        if status.connected:
            self._link.send(self._home_assistant.messages(status, self._link.sessions))

    def _reload(self) -> None:
        self._reload_asked = False
        self._notifier.reloading()
        try:
            self._driver.change(_reread(self._driver.setup))
        except EhgwError as error:
            log.error("cannot reload; the old configuration stays", cause=str(error))
        self._do_chores()
        self._notifier.ready(self._summary())

    def _summary(self) -> str:
        site = self._driver.setup.site
        return f"{site.name}: {len(site.motes)} motes on {site.network.channels} channels"

    def _ask_to_stop(self) -> None:
        self._stop_asked = True
        self._inbox.wake()

    def _ask_to_reload(self) -> None:
        self._reload_asked = True
        self._inbox.wake()


def _reread(old: Setup) -> Setup:
    config = read_config(old.path)
    kept = {key: getattr(old.config, key) for key in _NEED_A_RESTART}
    if changed := [key for key, value in kept.items() if getattr(config, key) != value]:
        log.warning("these settings change only at a restart", keys=changed)
    return set_up(old.path, config.model_copy(update=kept))
