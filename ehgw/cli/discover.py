"""`ehgw discover`."""

import argparse
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

from paho.mqtt.client import topic_matches_sub

from ehgw.cli.flags.values import positive_integer, positive_number
from ehgw.cli.views.discovered_config import describe, head, one_line, tables, target_for
from ehgw.cli.views.progress import progress_bar
from ehgw.devices.discovery import FoundDevice, Surveyor
from ehgw.devices.discovery.known import KnownDevices
from ehgw.devices.filters import check_filter
from ehgw.errors import EhgwError, InputError
from ehgw.files.capture import read_capture
from ehgw.files.config import Config, Mqtt, Setup, load_config
from ehgw.files.config.devices_catalogue import Catalogue
from ehgw.files.document import MAX_TOML_BYTES, validate
from ehgw.files.model import MAX_MOTES
from ehgw.service.broker import mqtt
from ehgw.service.broker.listen import listen

_LOGIN = ("host", "port", "username", "password_file", "tls", "ca_file")
_HTTP_PORTS = range(8787, 8807)
_SHOW_EVERY_S = 1.0
_NAMES_SHOWN = 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "capture", nargs="?", type=Path, help="JSON lines, or the output of mosquitto_sub -v; else it listens"
    )
    add("--config", type=Path, metavar="FILE", help="use this site's login, and print only what it lacks")
    add("--broker", metavar="NAME", help="with --config: listen to this one of its [brokers]")
    add("--host", help="the broker (default: 127.0.0.1)")
    add("--port", type=positive_integer, help="(default: 1883, or 8883 with TLS)")
    add("--username", metavar="NAME")
    add("--password-file", metavar="FILE")
    add("--tls", action="store_true", default=None)
    add("--ca-file", metavar="FILE", help="with --tls (default: the system's authorities)")
    add("--topic", type=_topic_filter, default="#", metavar="FILTER", help="only these (default: all)")
    add("--seconds", type=positive_number, default=60.0, metavar="N", help="how long (default: %(default)g)")
    add("--slot-s", type=positive_number, default=60.0, metavar="N", help="between estimates (default: 60)")
    add("--site", default="home", metavar="ID", help="the site's name in its topics (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    setup = load_config(args.config) if args.config else None
    catalogue = setup.config if setup else Catalogue().with_files(Path())
    broker = _broker(args, setup)
    validate(Config, {"site": args.site, "schedule": {"slot_s": args.slot_s}}, "the flags")
    search = _NewDevices(catalogue, setup, args.broker)
    if args.capture:
        for message in read_capture(args.capture):
            if topic_matches_sub(args.topic, message.topic):
                search.surveyor.hear(message.topic, message.payload.encode(errors="replace"))
    else:
        _listen(search, broker, args.topic, args.seconds)
    found = search.show_news()
    _explain(search.surveyor, len(found), is_live=not args.capture, adds=setup is not None)
    motes = setup.site.motes if setup else ()
    lines = [] if setup else list(head(args.site, broker.settings, args.slot_s, _free_port()))
    lines += tables(found, target_for(setup.config if setup else None, found, motes, args.broker))
    text = "".join(f"{line}\n" for line in lines)
    if len(motes) + len(found) > MAX_MOTES or len(text.encode()) > MAX_TOML_BYTES:
        limits = f"{MAX_MOTES:,} motes and {MAX_TOML_BYTES >> 20} MiB"
        raise EhgwError(f"a configuration holds at most {limits}; take a part of these with --topic")
    _write(text)
    return 0


class _NewDevices:
    """The devices so far that the site does not have yet."""

    def __init__(self, catalogue: Catalogue, setup: Setup | None, broker: str | None) -> None:
        self._catalogue, self.surveyor = catalogue, Surveyor(catalogue.all_stacks(), catalogue.all_profiles())
        devices = setup.site.devices.values() if setup else ()
        self._known = KnownDevices(each for each in devices if each.broker == broker)
        self._shown: set[object] = set()

    def show_news(self) -> list[FoundDevice]:
        """Name each device on standard error, and again if it turns out to measure more. Returns them all."""
        found = [each for each in self.surveyor.devices() if each not in self._known]
        for device in found:
            if (key := (device.name, device.topic, *device.readings)) not in self._shown:
                self._shown.add(key)
                _say(f"Found {describe(device, self._catalogue)}")
        return found


def _topic_filter(text: str) -> str:
    try:
        return check_filter(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _broker(args: argparse.Namespace, setup: Setup | None) -> mqtt.Endpoint:
    """The configuration's, with the flags laid over it."""
    brokers = setup.config.brokers if setup else {}
    if args.broker is not None and args.broker not in brokers:
        raise InputError(f"--broker: needs --config, with a table [brokers.{args.broker}] in that file")
    own = brokers.get(args.broker, setup.config.mqtt) if setup else Mqtt()
    given = {key: value for key in _LOGIN if (value := getattr(args, key)) is not None}
    given |= {
        key: str(Path(value).expanduser().absolute()) for key, value in given.items() if key.endswith("_file")
    }
    settings = validate(Mqtt, {"host": own.host} | own.model_dump(exclude_unset=True) | given, "the flags")
    settings = settings.model_copy(update={"port": mqtt.port(settings)})
    return mqtt.Endpoint(settings, setup.path.parent if setup else Path(), args.broker)


def _listen(search: _NewDevices, broker: mqtt.Endpoint, topic_filter: str, seconds: float) -> None:
    """Until the time is up, Ctrl-C is pressed or the broker leaves; what was found by then is kept."""
    began_s, show_s = None, 0.0
    try:
        with suppress(KeyboardInterrupt), progress_bar("Listening") as advance:
            for messages in listen(broker, topic_filter, seconds):
                if began_s is None:
                    began_s = time.monotonic()
                    _say(f"Listening to {broker.address} for {seconds:g} s. Ctrl-C ends it sooner.")
                for message in messages:
                    search.surveyor.hear(message.topic, message.payload)
                if (now_s := time.monotonic()) >= show_s:
                    search.show_news()
                    advance((now_s - began_s) / seconds)
                    show_s = now_s + max(_SHOW_EVERY_S, 10 * (time.monotonic() - now_s))
    except EhgwError as error:
        if not search.surveyor.devices():
            raise
        _say(f"Stopped early: {error}.")


def _explain(surveyor: Surveyor, found: int, *, is_live: bool, adds: bool) -> None:
    """Raises `EhgwError` if there is nothing to make a configuration of."""
    if names := surveyor.undecoded():
        shown = ", ".join(names[:_NAMES_SHOWN]) + " and others" * (len(names) > _NAMES_SHOWN)
        _say(f"No decoded payload came from {shown}: set a codec on the server.")
    outcome = f"{found or 'no'} {'new ' * adds}sensor{'s' * (found > 1)} in {surveyor.messages:,} messages"
    advice = (
        "one that sends seldom needs a longer --seconds" if is_live else "docs/devices.md lists what is read"
    )
    if not found and not adds:
        raise EhgwError(f"found {outcome}; {advice}")
    _say(f"Found {outcome}; {advice}." if is_live else f"Found {outcome}.")


def _free_port() -> int:
    """For the page, so that the configuration also runs beside another gateway."""
    for port in _HTTP_PORTS:
        with socket.socket() as probe, suppress(OSError):
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(("127.0.0.1", port))
            return port
    return _HTTP_PORTS[0]


def _say(text: str) -> None:
    print(one_line(text), file=sys.stderr)


def _write(text: str) -> None:
    """In UTF-8 whatever the locale: a ? in place of a letter would be another topic."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8")
    sys.stdout.write(text)
