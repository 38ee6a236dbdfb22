"""Whether 01/02/2026 has the day or the month first."""

from collections.abc import Iterable

from ehgw.errors import InputError
from ehgw.files.history.cells.dates import Order, day_of, is_date, order_shown, read_date
from ehgw.files.history.words import quoted


class OrderNotShownYetError(Exception):
    """A file's dates leave the order open, and a later file's may show it."""


class DateOrder:
    """Shared by a history's files: a file of one day cannot show the order, but its neighbours can."""

    def __init__(self, given: Order | None) -> None:
        self.files_to_come = False
        self._given = given
        self._shown: Order | None = None
        self._doubtful: dict[str, str] = {}  # each day, and where it first stands

    def find(self, cells: Iterable[tuple[int, str]], origin: str) -> Order:
        """By the first of these cells, each with its line, that shows it."""
        if self._given:
            return self._given
        last = None
        for line, cell in cells:
            if cell == last or not is_date(day := day_of(last := cell)):
                continue
            if order := order_shown(day):
                is_telling = read_date(day, "dmy") != read_date(day, "mdy") or "." in day
                self._shown = order if is_telling else self._shown
                return order
            self._doubtful.setdefault(day, f"{origin}: line {line}")
        if self._shown or not self._doubtful:
            return self._shown or "dmy"
        if self.files_to_come:
            raise OrderNotShownYetError
        day, place = next(iter(self._doubtful.items()))
        if len(self._doubtful) == 1:  # within one day, every order gives the same steps
            return "dmy" if read_date(day, "dmy") else "mdy"
        raise InputError(
            f"{place}: no date shows the order of day, month and year in {quoted(day)}; "
            "give --date-order dmy, mdy or ymd"
        )
