"""What a flag may be given, as types for argparse."""

import math
from argparse import ArgumentTypeError
from datetime import UTC, datetime


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"should be a number, found {text!r}")
    return value


def positive_number(text: str) -> float:
    if (value := number(text)) <= 0:
        raise ArgumentTypeError(f"should be above 0, found {text!r}")
    return value


def positive_integer(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text)):
        raise ArgumentTypeError(f"should be a whole number above 0, found {text!r}")
    return int(text)


def unix_s(text: str) -> float:
    """An ISO time, which is UTC unless it has a zone."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"should be like 2026-03-01 or 2026-03-01T10:00Z, found {text!r}") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
