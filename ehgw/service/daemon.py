"""The daemon's main loop."""

import gc
import select
import socket
import time
from contextlib import ExitStack, closing
from pathlib import Path
from signal import SIGHUP

from ehgw.files.config import Http, load_config, split_address, state_dir
from ehgw.service.broker import mqtt
from ehgw.service.broker.brokers import Brokers
from ehgw.service.broker.subscriptions import Subscriptions
from ehgw.service.driver import Driver
from ehgw.service.faults import Fault
from ehgw.service.home_assistant.publisher import HomeAssistant
from ehgw.service.http.board import Board
from ehgw.service.reload import reread
from ehgw.service.system import logs, signals
from ehgw.service.system.lock import sole_gateway
from ehgw.service.system.logs import FaultLog, log
from ehgw.service.system.systemd import Notifier, status_line

_CHORES_S = 0.5
_FIRST_CONNECTION_S = 2.0
"""systemd is told of the start once connected, so that a status just after it is true, or after so long."""
_LINGER_S_A_MOTE, _LINGER_SHARE = 1e-4, 0.1
"""Waking costs more than reading, so a large site lets messages gather, for at most this share of a slot."""


def run(path: Path) -> None:
    """Run until SIGTERM or SIGINT. The caller holds the signals."""
    logs.configure()
    setup = load_config(path)
    config, folder = setup.config, state_dir(path, setup.config)
    brokers = Brokers(mqtt.endpoints(setup), setup.site.topics)
    with ExitStack() as stack:
        stack.enter_context(sole_gateway(folder, config.site, mqtt.address(config.mqtt)))
        board = Board(folder)
        if config.http:
            from ehgw.service.http.server import serving  # most of its memory is spared without [http]

            stack.enter_context(serving(config.http.listen, board))
        notifier = stack.enter_context(closing(Notifier()))
        gc.freeze()  # the modules stay, so collections need not walk them again and again
        driver = Driver(setup, folder, board)
        if config.http:
            log.info("serving the page", url=_page_url(config.http))
        Daemon(driver, brokers, board, notifier).run()


class Daemon:
    def __init__(self, driver: Driver, brokers: Brokers, board: Board, notifier: Notifier) -> None:
        self._driver, self._brokers, self._board, self._notifier = driver, brokers, board, notifier
        self._home_assistant = HomeAssistant(driver.setup)
        self._subscriptions = Subscriptions(brokers, self._home_assistant.handlers)
        self._reload_faults: list[Fault] = []
        self._fault_log = FaultLog()
        self._chores_s = 0.0

    def run(self) -> None:
        cleanly = False
        try:
            self._start()
            while (asked := signals.take()) <= {SIGHUP}:
                if asked:
                    self._reload()
                self._turn()
            self._notifier.stopping()
            self._brokers.send(self._driver.finish_slot())
            cleanly = True
        finally:
            self._brokers.close()
            self._driver.close(cleanly=cleanly)
        log.info("stopped")

    def _start(self) -> None:
        patience_s = time.monotonic() + _FIRST_CONNECTION_S
        while not self._brokers.home.ready and time.monotonic() < patience_s:
            self._turn()
        self._notifier.ready(self._do_chores())

    def _turn(self) -> None:
        """Hear the brokers until something is due, and do it."""
        driver, brokers, slots = self._driver, self._brokers, self._driver.slots
        self._subscriptions.follow(driver.gateway, driver.throttle, time.monotonic())
        messages = brokers.take(self._idle_s())
        brokers.greet(driver.gateway.retained)
        for message in messages:
            if message.broker is None and (handler := self._home_assistant.handlers.get(message.topic)):
                handler(message.payload)
            elif answers := driver.receive(message):
                brokers.send(answers)
        if due := time.monotonic() >= driver.gateway.next_due_s:
            brokers.send(driver.tick(brokers.home.ready))
        self._notifier.feed_watchdog(time.monotonic())
        if due or driver.slots != slots or time.monotonic() >= self._chores_s:
            self._notifier.report(self._do_chores())
        if messages and brokers.drained:
            self._let_messages_gather()

    def _let_messages_gather(self) -> None:
        if not self._driver.gateway.has_sleepers:  # a sleeping radio cannot wait
            site = self._driver.setup.site
            linger_s = min(self._idle_s(), _LINGER_S_A_MOTE * len(site.motes), _LINGER_SHARE * site.period_s)
            select.select([], [], [], linger_s)  # time.sleep fails under libfaketime

    def _idle_s(self) -> float:
        wake_s = min(self._driver.gateway.next_due_s, self._chores_s, self._notifier.next_feed_s)
        return max(wake_s - time.monotonic(), 0.0)

    def _do_chores(self) -> str:
        """Tell everyone how things stand. Returns it in a line."""
        self._chores_s, home = time.monotonic() + _CHORES_S, self._brokers.home
        self._driver.tend()
        status = self._driver.status(home.ready, [*self._brokers.faults, *self._reload_faults])
        home.heartbeat.count_answers(status.counters.used)
        self._board.post(status)
        self._fault_log.note(status.faults)
        if status.connected:
            self._brokers.send(self._home_assistant.messages(status, home.sessions))
        return status_line(status)

    def _reload(self) -> None:
        self._notifier.reloading()
        change, self._reload_faults = reread(self._driver.setup)
        if change:
            self._driver.change(change.setup)
            self._brokers.configure(change.endpoints)
        self._notifier.ready(self._do_chores())


def _page_url(settings: Http) -> str:
    host, port = split_address(settings.listen)
    return (
        f"http://{socket.gethostname()}:{port}/"
        if host in ("0.0.0.0", "::")
        else f"http://{settings.listen}/"
    )
