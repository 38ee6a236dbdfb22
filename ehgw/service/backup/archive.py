"""A backup's format: a zip file with a manifest, the configuration's folder and the database."""

from pydantic import BaseModel, ConfigDict

FORMAT = 1
MANIFEST = "manifest.json"
CONFIG_FOLDER = "config/"
CONFIG_NAME = "ehgw.toml"
STATE = "state/ehgw.db"
REFITS = "state/refit.json"
"""Absent from a site that has never tried to refit."""


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: int
    version: str
    site: str
    time: str
    secrets: list[str] = []
    """The files in it that only their owner may read."""
    left_out: list[str] = []
    """The keys that name secrets which are not in it."""
