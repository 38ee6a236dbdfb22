"""Text from the network, made safe to read."""

from ehgw.wire.topics import is_id


def printable(text: str) -> str:
    """With escapes for what cannot be seen. Anyone on the broker can choose an id, or steer a terminal."""
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in text)


def exact_id(text: str) -> str:
    """A valid id as it is. Any other is quoted, so that a space or a look-alike letter can be seen."""
    return text if is_id(text) else ascii(text)


def some(names: list[str], total: int) -> str:
    """`a, b and c`, or `a, b and 7 more` where `names` are the first of more."""
    *first, last = names if total == len(names) else [*names, f"{total - len(names):,} more"]
    return f"{', '.join(first)} and {last}" if first else last
