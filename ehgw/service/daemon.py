"""The daemon's main loop."""

import gc
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from signal import SIGHUP

from paho.mqtt.client import Client, MQTTMessage

from ehgw.files.config import Setup, load_config, read_config, set_up, state_dir
from ehgw.service.broker import mqtt
from ehgw.service.broker.link import Link
from ehgw.service.driver import Driver
from ehgw.service.home_assistant.publisher import HomeAssistant
from ehgw.service.http.board import Board
from ehgw.service.system import logs, signals
from ehgw.service.system.lock import sole_gateway
from ehgw.service.system.logs import Warnings, log
from ehgw.service.system.systemd import Notifier
from ehgw.wire.messages import Publish

_CHORES_S = 0.5
_LINGER_S_A_MOTE, _LINGER_SHARE = 1e-4, 0.1
"""Waking costs more than reading, so a large site lets messages gather, for at most this share of a slot."""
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
            from ehgw.service.http.server import serving  # most of its memory is spared without [http]

            stack.enter_context(serving(config.http.listen, board))
        notifier = stack.enter_context(closing(Notifier()))
        gc.freeze()  # the modules stay, so collections need not walk them again and again
        Daemon(Driver(setup, folder, board), client, board, notifier).run()


class Daemon:
    def __init__(self, driver: Driver, client: Client, board: Board, notifier: Notifier) -> None:
        setup = driver.setup
        self._driver, self._board, self._notifier = driver, board, notifier
        self._home_assistant = HomeAssistant(setup)
        self._link = Link(client, setup.config.mqtt, setup.site.topics, self._home_assistant.handlers)
        self._muted: frozenset[str] = frozenset()
        self._warnings = Warnings()
        self._chores_s = 0.0

    def run(self) -> None:
        self._do_chores()
        self._notifier.ready(self._summary())
        cleanly = False
        try:
            while (asked := signals.take()) <= {SIGHUP}:
                if asked:
                    self._reload()
                self._turn()
            self._notifier.stopping()
            self._send(self._driver.finish_slot())
            cleanly = True
        finally:
            self._link.close()
            self._driver.close(cleanly=cleanly)
        log.info("stopped")

    def _turn(self) -> None:
        """Hear the broker until something is due, and do it."""
        driver, link, slots = self._driver, self._link, self._driver.slots
        messages = link.take(self._idle_s())
        for message in messages:
            self._receive(message)
        self._shut_out_floods()
        if due := time.monotonic() >= driver.next_due_s:
            ready = link.ready  # asked once: if motes are charged for commands, the commands go out
            sent = driver.tick(ready)
            link.send(sent if ready else [])
        self._notifier.feed_watchdog(time.monotonic())
        if due or driver.slots != slots or time.monotonic() >= self._chores_s:
            self._do_chores()
        if messages and link.drained:
            self._let_messages_gather()

    def _let_messages_gather(self) -> None:
        if not self._driver.has_sleepers:  # a sleeping radio cannot wait
            site = self._driver.setup.site
            time.sleep(min(self._idle_s(), _LINGER_S_A_MOTE * len(site.motes), _LINGER_SHARE * site.period_s))

    def _idle_s(self) -> float:
        wake_s = min(self._driver.next_due_s, self._chores_s, self._notifier.next_feed_s)
        return max(wake_s - time.monotonic(), 0.0)

    def _receive(self, message: MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):  # the driver counts a topic that is no text
            if handler := self._home_assistant.handlers.get(message.topic):
                return handler(bytes(message.payload))
        return self._send(self._driver.receive(message))

    def _shut_out_floods(self) -> None:
        throttle, motes = self._driver.throttle, self._driver.setup.site.motes
        if (muted := throttle.muted(time.monotonic())) != self._muted:
            for sender in muted - self._muted:
                self._warnings.warn("shut out a flood", sender=sender, seconds=throttle.mute_s)
            self._link.listen_to([mote for mote in motes if mote not in muted] if muted else ["+"])
            self._muted = muted

    def _send(self, messages: list[Publish]) -> None:
        if messages and self._link.ready:
            self._link.send(messages)

    def _do_chores(self) -> None:
        self._chores_s = time.monotonic() + _CHORES_S
        self._driver.tend()
        status = self._driver.status(self._link.ready)
        self._board.post(status)
        if status.connected:
            self._link.send(self._home_assistant.messages(status, self._link.sessions))

    def _reload(self) -> None:
        self._notifier.reloading()
        try:
            self._driver.change(_reread(self._driver.setup))
        except Exception as error:  # whatever it is, the old configuration works
            log.error("cannot reload; the old configuration stays", cause=str(error))
        self._do_chores()
        self._notifier.ready(self._summary())

    def _summary(self) -> str:
        site = self._driver.setup.site
        return f"{site.name}: {len(site.motes)} motes on {site.network.channels} channels"


def _reread(old: Setup) -> Setup:
    config = read_config(old.path)
    kept = {key: getattr(old.config, key) for key in _NEED_A_RESTART}
    if changed := [key for key, value in kept.items() if getattr(config, key) != value]:
        log.warning("these settings change only at a restart", keys=changed)
    return set_up(old.path, config.model_copy(update=kept))
