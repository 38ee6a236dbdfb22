"""Names motes after their files."""

import re
from collections.abc import Callable
from pathlib import Path

_ENDINGS = re.compile(
    r"(\.(csv|tsv|txt|dat|log|jsonl?|ndjson|lp|xls[xm]?|ods|zip|tar|tgz|gz|bz2|xz)(\.[0-9])?)+$", re.I
)
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:tember)?|oct(?:ober)?|(?:nov|dec)(?:ember)?"
)
_DAY = "(?:19|20)[0-9]{2}[-_.]?[01][0-9][-_.]?[0-3][0-9]|[0-9]{1,2}[-_.][0-9]{1,2}[-_.](?:19|20)[0-9]{2}"
_CLOCK = "[-_T ]?[0-9]{2}(?:[-_.:]?[0-9]{2}){0,2}Z?"
_UNIX_TIME = "1[0-9]{9}(?:[0-9]{3})?"
_EXPORT_MARKS = re.compile(
    rf"(?<![0-9])(?:(?:{_DAY})(?:{_CLOCK})?|20[0-9][0-9][-_.]?[01][0-9]|{_UNIX_TIME})(?![0-9])|\([0-9]+\)"
    rf"|(?<![a-z])(?:export|copy|part[-_ ]?[0-9]+|(?:{_MONTH})(?:[-_ ]?20[0-9][0-9])?)(?![a-z])",
    re.IGNORECASE,
)
_SEPARATORS = " _.-"


def whole_name(part: str) -> str:
    return part


def undated_name(part: str) -> str:
    """Without what differs from one export of a sensor to the next: cellar of cellar_export_20260301."""
    return "_".join(filter(None, (piece.strip(_SEPARATORS) for piece in _EXPORT_MARKS.split(part))))


def unnumbered_name(part: str) -> str:
    return re.sub(r"(?:^|[ _.-]+)[0-9]+$", "", undated_name(part))


def file_names(paths: list[Path], shortened: Callable[[str], str] = whole_name) -> list[str]:
    """The parts in which the paths differ: 419/temperature.csv beside 421/temperature.csv is 419."""
    parts = [_parts(path, shortened) for path in paths]
    depth = min(map(len, parts))
    telling = [n for n in range(-depth, 0) if len({own[n] for own in parts}) > 1] or [-1]
    if len({len(own) for own in parts}) > 1:  # folders of unequal depth differ everywhere
        telling = [-1] if len({own[-1] for own in parts}) == len(set(parts)) else [-2, -1]
    return [".".join(dict.fromkeys(filter(None, (own[n] for n in telling)))) for own in parts]


def possible_file_names(paths: list[Path]) -> list[set[str]]:
    """For each file, every name that it may give to a mote."""
    ways = (file_names(paths, shortened) for shortened in (whole_name, undated_name, unnumbered_name))
    return [set(names) for names in zip(*ways, strict=True)]


def _parts(path: Path, shortened: Callable[[str], str]) -> tuple[str, ...]:
    *folders, name = path.absolute().parts
    stem = _ENDINGS.sub("", name) if _ENDINGS.search(name) else path.stem
    return tuple(shortened(_ENDINGS.sub("", part)) for part in (*folders, stem))
