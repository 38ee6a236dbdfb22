"""A broker and a daemon of our own, in a temporary folder, that are gone however we end."""

import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ehgw.errors import EhgwError
from ehgw.files.config import Mqtt
from ehgw_hil.broker import Broker
from ehgw_hil.live.connection import MotesConnection
from ehgw_hil.live.rehearsal import Rehearsal
from ehgw_hil.processes import LOOPBACK, Child, free_port
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.stage import CONFIG_NAME, Stage, set_stage


@dataclass(frozen=True, eq=False)
class OwnSite:
    stage: Stage
    config: Path
    broker: Broker
    daemon: Child
    connection: MotesConnection
    page: str | None
    """The status page's address."""

    def rehearse(self) -> Rehearsal:
        return Rehearsal(self.stage, self.connection, check=self._check)

    def _check(self) -> None:
        if not self.daemon.running:
            raise EhgwError(f"the gateway has stopped. Its log ends:\n{self.daemon.log_tail()}")


@contextmanager
def own_site(scenario: Scenario, *, page: bool = False) -> Iterator[OwnSite]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ehgw-hil-")))
        broker = stack.enter_context(Broker(folder))
        settings, listen = Mqtt(host=LOOPBACK, port=broker.port), f"{LOOPBACK}:{free_port()}"
        tables = {"mqtt": settings.model_dump(exclude_unset=True)} | (
            {"http": {"listen": listen}} if page else {}
        )
        stage, config = set_stage(scenario, folder, tables), folder / CONFIG_NAME
        connection = stack.enter_context(MotesConnection(settings, folder, stage))
        # -P: the working directory may hold another ehgw, such as a checkout.
        daemon = Child(
            [sys.executable, "-P", "-m", "ehgw", "run", "--config", str(config)], folder / "gateway.log"
        )
        stack.callback(daemon.stop)
        yield OwnSite(stage, config, broker, daemon, connection, f"http://{listen}/" if page else None)


def stop_on_signals() -> None:
    """Make SIGTERM and a closed terminal unwind like Ctrl-C. No second signal cuts the cleaning short."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def unwind(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in numbers:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, unwind)
