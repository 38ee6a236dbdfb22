"""A document of the API, and its JSON."""

from pydantic_core import to_json

Document = dict[str, object]


def encode(document: Document) -> bytes:
    """NaN and infinity are written as null."""
    return to_json(document, inf_nan_mode="null")
