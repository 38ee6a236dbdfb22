"""Reads a configuration file, and the files that it names."""

import os
from dataclasses import dataclass
from pathlib import Path

from ehgw.errors import InputError
from ehgw.files.config.site import build_site
from ehgw.files.config.tables import Config
from ehgw.files.document import read_toml
from ehgw.files.model import read_model
from ehgw.gateway.site import Site


@dataclass(frozen=True, eq=False)
class Setup:
    """A configuration file, and the site that it describes."""

    path: Path
    config: Config
    site: Site


def read_config(path: Path) -> Config:
    return read_toml(path, Config)


def load_config(path: Path) -> Setup:
    return set_up(path, read_config(path))


def set_up(path: Path, config: Config) -> Setup:
    """Read the model that the configuration names, and hold the two against each other."""
    if config.model and not os.access(path.parent / config.model, os.R_OK):
        raise InputError(f"{path}: model: {path.parent / config.model} does not exist or cannot be read")
    model = read_model(path.parent / config.model) if config.model else None
    try:
        return Setup(path, config, build_site(config, model))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def state_dir(path: Path, config: Config) -> Path:
    if config.state_dir:
        return path.parent / config.state_dir
    return Path(os.environ.get("STATE_DIRECTORY", "").partition(":")[0] or path.parent / "state")
