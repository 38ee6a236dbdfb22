"""Real Mosquitto on the shipped configuration, with only its paths and ports changed, and clients for it."""

import os
import queue
import re
import shutil
import socket
import subprocess
from contextlib import ExitStack

from ehgw.files.config import Mqtt
from ehgw.service.broker.mqtt import make_client
from ehgw_hil.processes import Child, free_port
from tests import needs
from tests.rig import PATIENCE_S, wait_for

SHIPPED = needs.ROOT / "config/mosquitto"
PASSWORD = "change-me"


def make_certificate(folder, *words):
    subprocess.run([SHIPPED / "make-certificate.sh", *words], cwd=folder, check=True, capture_output=True)


class Mosquitto(ExitStack):
    """`folder` stands for /etc/mosquitto. `ports` maps each shipped port to the one on loopback."""

    def __init__(self, folder, users, shipped=SHIPPED, edit=lambda text: text):
        super().__init__()
        self.folder = folder
        for name in ("certs", "ca_certificates"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        make_certificate(folder / "certs", "broker", "127.0.0.1")
        self.ca_file = shutil.copy(folder / "certs/ca.crt", folder / "ca_certificates")
        shutil.copy(shipped / "acl", folder)
        (folder / "password").write_text(PASSWORD)
        (folder / "passwd").write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
        subprocess.run(["mosquitto_passwd", "-U", folder / "passwd"], check=True, capture_output=True)

        text = edit((shipped / "ehgw.conf").read_text()).replace("/etc/mosquitto", str(folder))
        self.ports = {int(port): free_port() for port in re.findall(r"(?m)^listener (\d+)", text)}
        text = re.sub(r"(?m)^listener (\d+).*", lambda m: f"listener {self.ports[int(m[1])]} 127.0.0.1", text)
        (folder / "mosquitto.conf").write_text(("user root\n" if os.geteuid() == 0 else "") + text)
        self.start()

    def start(self):
        call = [needs.find("mosquitto"), "-c", str(self.folder / "mosquitto.conf")]
        self.process = Child(call, self.folder / "log")
        self.callback(self.process.stop)
        wait_for(self._is_listening, "Mosquitto")

    def _is_listening(self):
        assert self.process.running, self.process.last_words()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", max(self.ports.items())[1])) == 0

    def login(self, user, port=8883):
        """The [mqtt] table of a client."""
        table = {"port": self.ports[port], "tls": port == 8883}
        table |= {"ca_file": self.ca_file} if port == 8883 else {}
        return table | ({"username": user, "password_file": str(self.folder / "password")} if user else {})

    def join(self, user, port=8883, client_id="", **changes):
        return self.enter_context(Client(Mqtt(**self.login(user, port) | changes), self.folder, client_id))


class Client(ExitStack):
    """Subscribes to everything, and so hears all that the ACL lets it."""

    def __init__(self, settings, folder, client_id):
        super().__init__()
        self._inbox, events = queue.Queue(), queue.Queue()
        client = self._client = make_client(settings, folder, client_id)
        client.on_connect = lambda _, __, ___, code, ____: (
            events.put(False) if code.is_failure else client.subscribe("#")
        )
        client.on_subscribe = lambda *_: events.put(True)
        client.on_message = lambda _, __, message: self._inbox.put((message.topic, message.payload))
        client.connect("127.0.0.1", settings.port)
        client.loop_start()
        self.callback(client.loop_stop)
        self.callback(client.disconnect)
        self.accepted = events.get(timeout=PATIENCE_S)
        self.connections = events  # gets an entry if the broker drops us and we come back

    def say(self, *topics, payload="x"):
        """Returns once the broker has dealt with each, which it acknowledges even if it denies it."""
        for topic in topics:
            self._client.publish(topic, payload, qos=1).wait_for_publish(PATIENCE_S)

    def next(self):
        return self._inbox.get(timeout=PATIENCE_S)

    def take(self):
        """What has come so far."""
        return [self.next() for _ in range(self._inbox.qsize())]

    def hear_until(self, topic, payload=None):
        """The topics heard before this message."""
        heard = []

        def has_come():
            while not self._inbox.empty():
                message = self.next()
                if message[0] == topic and payload in (None, message[1]):
                    return True
                heard.append(message[0])
            return False

        wait_for(has_come, topic)
        return heard
