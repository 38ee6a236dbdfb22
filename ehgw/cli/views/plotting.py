"""Figures for commands that draw. matplotlib is an extra, and is imported only when one is asked for."""

from pathlib import Path
from typing import TYPE_CHECKING

from ehgw.errors import EhgwError, InputError
from ehgw.files.text import check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENDINGS = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 120


def new_figure(path: Path) -> "Figure":
    """An empty figure that needs no display. Fails now if it clearly could not be saved to this path."""
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: the name of a plot should end in one of {', '.join(_ENDINGS)}")
    check_writable(path)
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise EhgwError("drawing needs matplotlib: install it with pip install 'ehgw[plot]'") from None
    return Figure(layout="constrained", dpi=_DOTS_PER_INCH)


def save_figure(figure: "Figure", path: Path) -> None:
    try:
        figure.savefig(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
