"""MQTT topic filters, and a table that finds those that cover a topic in time that does not grow with it."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

_T = TypeVar("_T")


def check_filter(text: str) -> str:
    """The text, if a broker would take it as a subscription; else raises ValueError."""
    levels = text.split("/")
    if "#" in levels[:-1] or any(has_wildcard(level) and len(level) > 1 for level in levels):
        raise ValueError(f"+ and # each stand for a whole level, and # only for the last; found {text!r:.80}")
    if not text or not all(map(_is_allowed, text)):
        raise ValueError(f"should be a topic with no control characters, found {text!r:.80}")
    return text


def _is_allowed(character: str) -> bool:
    """Mosquitto closes the connection of a client that uses any other."""
    code = ord(character)
    barred = code < 0x20 or 0x7F <= code <= 0x9F or 0xD800 <= code <= 0xDFFF or 0xFDD0 <= code <= 0xFDEF
    return not barred and code & 0xFFFF < 0xFFFE


def has_wildcard(text: str) -> bool:
    return "+" in text or "#" in text


@dataclass
class FilterTable(Generic[_T]):
    """A value for each filter, in a tree with one level of the topic at each step."""

    _value: _T | None = None
    _below: dict[str, "FilterTable[_T]"] = field(default_factory=dict)

    def setdefault(self, topic_filter: str, value: _T) -> _T:
        node = self
        for level in topic_filter.split("/"):
            node = node._below.setdefault(level, FilterTable())
        if node._value is None:
            node._value = value
        return node._value

    def covering(self, topic: str) -> list[_T]:
        """The values of the filters that cover a topic, or all that another filter covers."""
        nodes, found = [self], []
        for level in topic.split("/"):
            found += [node._below["#"] for node in nodes if "#" in node._below]
            steps = () if level == "#" else ("+",) if level == "+" else (level, "+")
            nodes = [node._below[step] for node in nodes for step in steps if step in node._below]
        found = nodes + [node._below["#"] for node in nodes if "#" in node._below] + found
        return [node._value for node in found if node._value is not None]
