"""Device classes, units and state classes."""

import pytest

from ehgw.files.config import load_config
from ehgw.service.home_assistant.classes import sensor_options, warnings


@pytest.mark.parametrize(
    ("device_class", "unit", "state_class"),
    [
        ("temperature", "°C", "measurement"),
        ("pm25", "\N{MICRO SIGN}g/m³", "measurement"),
        ("ph", "", "measurement"),
        ("wind_direction", "°", "measurement_angle"),
        ("energy", "kWh", "total"),
        ("gas", "m³", "total"),
        ("water", "L", "total"),
        ("volume", "fl. oz.", "total"),
        ("monetary", "EUR", "total"),
    ],
)
def test_the_state_class_follows_the_device_class(device_class, unit, state_class):
    options = sensor_options(device_class, unit)
    assert (options["device_class"], options["state_class"]) == (device_class, state_class)


@pytest.mark.parametrize(
    ("device_class", "unit", "cause"),
    [
        ("temperature", "C", "takes K or °C or °F, and the unit is 'C'"),
        ("temprature", "°C", "did you mean 'temperature'?"),
        ("timestamp", "s", "no device_class 'timestamp' for numbers"),
        ("ph", "pH", "takes no unit"),
    ],
)
def test_a_class_that_would_cost_the_entity_is_left_out_with_a_warning(rig, device_class, unit, cause):
    rig.configure(unit=unit, home_assistant={"device_class": device_class})
    (warning,) = warnings(load_config(rig.config))
    assert cause in warning
    assert sensor_options(device_class, unit) == {"state_class": "measurement", "unit_of_measurement": unit}
