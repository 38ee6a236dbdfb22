"""Reads a configuration file, and the files that it names."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from ehgw.errors import InputError
from ehgw.files.config.site import build_site
from ehgw.files.config.tables import Config
from ehgw.files.document import read_toml
from ehgw.files.model import read_model
from ehgw.gateway.site import Site
from ehgw.model.source import SourceModel


@dataclass(frozen=True, eq=False)
class Setup:
    """A configuration file, and the site that it describes."""

    path: Path
    config: Config
    site: Site


def read_config(path: Path) -> Config:
    return read_toml(path, Config).with_files(path.parent)


def load_config(path: Path) -> Setup:
    return set_up(path, read_config(path))


def set_up(path: Path, config: Config) -> Setup:
    """Read the models that the configuration names, and hold them against it."""
    model = _read_model(path, "model", config.model) if config.model else None
    models = {
        name: _read_model(path, f"quantities.{name}.model", each.model)
        for name, each in config.quantities.items()
        if each.model
    }
    try:
        return Setup(path, config, build_site(config, model, models))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def state_dir(path: Path, config: Config) -> Path:
    if config.state_dir:
        return locate(path, "state_dir", config.state_dir)
    return Path(os.environ.get("STATE_DIRECTORY", "").partition(":")[0] or path.parent / "state")


def locate(path: Path, key: str, text: str) -> Path:
    """Where a path in the configuration file `path` leads: `~` and `$NAME` work as in a shell.

    One that exists as it is written is taken so, since a site may have its state in a folder called `~`.
    """
    if os.path.lexists(written := path.parent / text):
        return written
    if unset := [name for name in re.findall(r"\$\{?([A-Za-z_]\w*)", text) if name not in os.environ]:
        raise InputError(f"{path}: {key}: ${unset[0]} is not set here; write the path out")
    try:
        return path.parent / Path(os.path.expandvars(text)).expanduser()
    except RuntimeError:
        raise InputError(f"{path}: {key}: {text.partition('/')[0]} is nobody's home folder") from None


def _read_model(path: Path, key: str, text: str) -> SourceModel:
    if not os.access(file := locate(path, key, text), os.R_OK):
        raise InputError(f"{path}: {key}: {file} does not exist or cannot be read")
    return read_model(file)
