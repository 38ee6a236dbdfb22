"""The rig's daemon as its HTTP clients see it."""

import json
from contextlib import closing, suppress
from http.client import HTTPConnection

from ehgw_hil.processes import free_port
from tests.rig import PATIENCE_S, wait_for


class Web:
    """Turns on [http]. The test starts the daemon."""

    def __init__(self, rig):
        self.rig, self.port = rig, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        rig.configure(http={"listen": f"127.0.0.1:{self.port}"})

    def get(self, path, method="GET", headers=None):
        """The response, with its `body`."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)) as connection:
            connection.request(method, path, headers=headers or {})
            response = connection.getresponse()
            response.body = response.read()
        return response

    def json(self, path):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.get(path).body, parse_constant=refuse)

    def health(self, code):
        """Waits until /healthz answers with this code."""

        def answer():
            with suppress(ConnectionError):
                response = self.get("/healthz")
                return response.status == code and json.loads(response.body)

        return wait_for(answer, f"health {code}")

    def status(self, until, on_command=None):
        """The first /api/status for which `until` holds, while slots go by. Its motes are put by id."""
        found = {}

        def holds(_estimate):
            found.update(self.json("/api/status"))
            found["motes"] = {mote["id"]: mote for mote in found["motes"]}
            return until(found)

        self.rig.estimate(on_command or answering(self.rig), until=holds)
        return found


def answering(rig, but=None):
    """An `on_command` whose readings stay near 21, and move a little: else the motes would count as stuck."""
    return lambda mote, command: mote == but or rig.obey(mote, command, 21 + command["slot"] % 7 / 1000)
