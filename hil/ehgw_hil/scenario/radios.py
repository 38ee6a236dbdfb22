"""The radio presets: costs that are derived from data sheets, and not measured."""

from functools import cache
from pathlib import Path

from pydantic import RootModel

from ehgw.files.document import Schema, read_toml


class RadioPreset(Schema):
    basis: str
    overhead_j: float
    sense_j: float
    report_j: float
    listen_w: float

    @property
    def costs(self) -> dict[str, float]:
        """As keys of `[mote_defaults]`."""
        return self.model_dump(exclude={"basis"})


@cache
def radio_presets() -> dict[str, RadioPreset]:
    return read_toml(Path(__file__).with_name("radios.toml"), RootModel[dict[str, RadioPreset]]).root


def with_radio(name: str) -> dict[str, object]:
    """The changes that give a scenario this radio, in place of its own costs."""
    costs = {f"mote_defaults.{key}": cost for key, cost in radio_presets()[name].costs.items()}
    return {"radio.preset": name, **costs}
