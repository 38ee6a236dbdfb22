"""Reads the files that describe stacks and profiles: ehgw's, and those beside a configuration."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Self, TypeVar

from pydantic import BaseModel, Field

import ehgw.devices
from ehgw.devices.catalogue import Profile, Stack
from ehgw.files.document import Id, Schema, read_toml

_E = TypeVar("_E", bound=BaseModel)


class Catalogue(Schema):
    """Stacks and profiles by name. A configuration holds its own, so that a recording of it is whole."""

    stacks: dict[Id, Stack] = Field(default_factory=dict)
    profiles: dict[Id, Profile] = Field(default_factory=dict)

    def with_files(self, folder: Path) -> Self:
        """A copy that also has `folder`'s stacks/NAME.toml and profiles/NAME.toml."""
        stacks = _read_folder(folder / "stacks", Stack) | self.stacks
        profiles = _read_folder(folder / "profiles", Profile) | self.profiles
        if not stacks and not profiles:
            return self
        return self.model_copy(update={"stacks": stacks, "profiles": profiles})

    def all_stacks(self) -> Mapping[str, Stack]:
        """Its own first; one of them hides a shipped one of the same name."""
        return self.stacks | _shipped().stacks | self.stacks

    def all_profiles(self) -> Mapping[str, Profile]:
        return self.profiles | _shipped().profiles | self.profiles


@cache
def _shipped() -> Catalogue:
    return Catalogue().with_files(Path(ehgw.devices.__file__).parent)


def _read_folder(folder: Path, schema: type[_E]) -> dict[str, _E]:
    return {path.stem: read_toml(path, schema) for path in sorted(folder.glob("[!.]*.toml"))}
