"""The real recordings as arrays."""

import sys
from typing import NamedTuple

import numpy as np

from tests.needs import SHARED

TUNED_ON = (
    "sdh_temperature",
    "intel_lab_temperature",
    "beijing_pm25",
    "molene_temperature",
    "molene_humidity",
    "appliances_temperature",
    "appliances_humidity",
    "stbernard_temperature",
)
OTHERS = ("stbernard_humidity", "sdh_light", "roofnet_irradiance")


class Table(NamedTuple):
    motes: list[str]
    values: np.ndarray
    """Rows x motes, with NaN where empty."""
    step_s: float
    start_unix_s: float

    def rows(self, first, stop=None):
        return self._replace(
            values=self.values[first:stop], start_unix_s=self.start_unix_s + first * self.step_s
        )


def read_recording(name):
    """Ends the benchmark if the file is absent."""
    if not (path := SHARED / "data" / f"{name}.csv").is_file():
        sys.exit(f"this benchmark needs {path}")
    header, *lines = path.read_text().splitlines()
    first, second = (
        np.datetime64(line.partition(",")[0].rstrip("Z"), "s").astype(float) for line in lines[:2]
    )
    values = np.genfromtxt(lines, delimiter=",")[:, 1:]
    return Table(header.split(",")[1:], values, float(second - first), float(first))
