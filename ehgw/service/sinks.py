"""Where the core's events end: the counters, the state, the board and the log."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ehgw.errors import EhgwError
from ehgw.gateway.events import Counters, Dropped, Event, SlotBegan, SlotRecord
from ehgw.gateway.site import Site
from ehgw.service.http.board import Board
from ehgw.service.state.history import read_latest
from ehgw.service.state.keeper import Keeper
from ehgw.service.state.rows import roster_of
from ehgw.service.system.logs import Warnings

_LOGGED_CHARACTERS = 200


class Sinks:
    def __init__(self, keeper: Keeper, board: Board) -> None:
        self._keeper, self._board, self._warnings = keeper, board, Warnings()
        self.counters = Counters()
        """Since the process started."""
        self.last_slot: SlotRecord | None = None

    def recall_last_slot(self, state_dir: Path, site: Site) -> None:
        """On long slots, the first estimate after a start may be an hour away."""
        with suppress(EhgwError, OSError):
            self.last_slot = next(iter(read_latest(state_dir, 1)), None)
        self.follow(site)

    def follow(self, site: Site) -> None:
        """The last slot is shown only for the motes and quantities that it was of."""
        if self.last_slot and roster_of(self.last_slot) != (site.motes, tuple(site.quantity_index)):
            self.last_slot = None

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            self.counters.count(event)
            self._board.observe(event)
            if isinstance(event, SlotRecord):
                self.last_slot = event
                self._keeper.add(event)
            else:
                self._log(event)

    def _log(self, event: Event) -> None:
        match event:
            case SlotBegan(skipped=skipped, fallback=fallback):
                if skipped:
                    self._warnings.warn("skipped slots", times=skipped, slot=event.slot)
                if fallback:
                    self._warnings.warn("fell back to the closed form", slot=event.slot, cause=fallback)
            case Dropped(reason, topic, detail):
                topic, detail = topic[:_LOGGED_CHARACTERS], detail[:_LOGGED_CHARACTERS]
                self._warnings.warn("dropped a message", reason.value, topic=topic, detail=detail)
