"""Something that is true of some motes, and how it reads as one problem."""

from collections.abc import Callable
from dataclasses import dataclass

from ehgw.gateway.site import Site
from ehgw.model.arrays import Ints
from ehgw.service.health.problem import HealthProblem, Level
from ehgw.service.words.text import printable, some

_NAMED = 5


@dataclass(frozen=True, eq=False)
class Finding:
    kind: str
    level: Level
    rows: Ints
    """The motes that it concerns, in rising order."""
    brief: str
    """A few words."""
    remedy: str
    detail: Callable[[int], str]
    """The cause for one row. Called only for the few motes that are shown."""
    is_trouble: bool = False
    """The motes count as troubled."""
    has_specifics: bool = True
    """`detail` gives a figure or a topic, so one mote's stands as an example for many."""

    def concerns(self, row: int) -> bool:
        place = self.rows.searchsorted(row)
        return bool(place < len(self.rows) and self.rows[place] == row)

    def problem(self, site: Site) -> HealthProblem:
        rows = self.rows[:_NAMED].tolist()
        ids, named = tuple(site.motes[row] for row in rows), [printable(site.names[row]) for row in rows]
        cause = f"{named[0]}: {self.detail(rows[0])}"
        if len(named) > 1:
            example = f" ({cause})" if self.has_specifics else ""
            cause = f"{some(named, len(self.rows))}: {self.brief}{example}"
        return HealthProblem(self.kind, self.level, "motes", cause, self.remedy, ids, tuple(named))
