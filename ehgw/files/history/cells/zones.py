"""Time zones as people name them."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

AMBIGUOUS = re.compile(r"\b(?:CST|IST|AST)\b")  # each stands for several zones
_HOURS = {
    -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "MDT", -5: "EST CDT", -4: "EDT", -3: "BRT ADT",
    0: "Z UTC GMT WET", 1: "CET MEZ BST WEST WAT", 2: "CEST MESZ EET SAST", 3: "EEST MSK EAT",
    8: "AWST HKT SGT", 9: "JST KST", 9.5: "ACST", 10: "AEST", 10.5: "ACDT", 11: "AEDT",
    12: "NZST", 13: "NZDT",
}  # fmt: skip
ABBREVIATIONS_S = {name: 3600 * hours for hours, names in _HOURS.items() for name in names.split()}
ZONE_NAME = re.compile(r"(.* )?(time ?zone|zeitzone|tz( cd)?|(utc|gmt|tz) offset( seconds| hours)?)")
"""What a column or a key that holds a zone is called."""
_OFFSET = re.compile(
    r"(?:(?:UTC|GMT) ?|^|\(|(?=.[0-9]{2}:[0-9]{2}))([-+−]) ?(1[0-4]|0?[0-9])(?::?([0-5][0-9]))?(?![0-9])",
    re.IGNORECASE,
)
_PLACE = re.compile(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_+0-9-]+){1,2}|US/[A-Z][a-z]+")


@lru_cache(maxsize=256)
def find_zone(text: str) -> tzinfo | None:
    """The zone that a text names: by place as Europe/Berlin, by offset as GMT-05:00, or as CEST."""
    for place in _PLACE.findall(text[:200]):
        try:
            return ZoneInfo(place)
        except (KeyError, ValueError, OSError):  # such as Date/Time
            continue
    if offset := _OFFSET.search(text[:200]):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span)
    for word in re.findall("[A-Za-z]{3,}", text[:200]):
        if (offset_s := ABBREVIATIONS_S.get("UTC" if word == "utc" else word)) is not None:
            return timezone(timedelta(seconds=offset_s))
    return None
