"""Gathers a configuration with the files that it names, in a form that works in any folder."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import tomlkit

from ehgw.errors import InputError
from ehgw.files.config import Config, locate
from ehgw.files.text import read_text
from ehgw.service.backup.archive import CONFIG_NAME

_SECRET_KEYS = ("password_file", "key_file")
_CATALOGUE = ("stacks", "profiles")

Key = tuple[str, ...]


@dataclass
class ConfigFiles:
    contents: dict[str, bytes] = field(default_factory=dict)
    """By their paths from the configuration's folder."""
    secrets: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def gather(path: Path, config: Config, *, with_secrets: bool) -> ConfigFiles:
    """A file from outside the configuration's folder moves into it, and its key is rewritten."""
    found, moved = ConfigFiles({CONFIG_NAME: path.read_bytes()}), {}
    for key, text in _named_files(config):
        dotted, file = ".".join(key), locate(path, ".".join(key), text)
        secret = key[-1] in _SECRET_KEYS or (
            key[-1] == "cert_file" and b"PRIVATE KEY" in _read(path, key, file)
        )
        if secret and not with_secrets:
            found.left_out.append(dotted)
            continue
        inside = Path(os.path.normpath(file.absolute())).is_relative_to(path.parent.absolute())
        name = os.path.relpath(file, path.parent) if inside else f"{dotted}.{file.name}"
        found.contents[name] = _read(path, key, file)
        found.secrets += [name] * secret
        if name != text:
            moved[key] = name
    for folder in _CATALOGUE:
        found.contents |= {
            f"{folder}/{each.name}": each.read_bytes() for each in (path.parent / folder).glob("*.toml")
        }
    if moved:
        found.contents[CONFIG_NAME] = _rewritten(path, moved)
    return found


def _named_files(config: Config) -> Iterator[tuple[Key, str]]:
    tables: list[tuple[Key, object]] = [((), config), (("mqtt",), config.mqtt)]
    tables += [(("quantities", name), each) for name, each in config.quantities.items()]
    tables += [(("brokers", name), each) for name, each in config.brokers.items()]
    for place, table in tables:
        for key in ("model", "ca_file", "cert_file", *_SECRET_KEYS):
            if text := getattr(table, key, None):
                yield (*place, key), text


def _read(config: Path, key: Key, file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:  # the name is not repeated: someone will have put the password itself there
        raise InputError(f"{config}: {'.'.join(key)}: its file cannot be read: {error.strerror}") from None


def _rewritten(path: Path, values: dict[Key, str]) -> bytes:
    document: Any = tomlkit.parse(read_text(path, 4 * path.stat().st_size))
    for (*place, key), value in values.items():
        reduce(getitem, place, document)[key] = value
    return tomlkit.dumps(document).encode()
