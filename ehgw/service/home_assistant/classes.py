"""The device classes that Home Assistant has for numbers, and the units that it takes for each.

The facts are those of Home Assistant 2026.12. It drops an entity whose class and unit do not agree.
"""

from difflib import get_close_matches

from ehgw.files.config import Setup

_UNITS = {
    "absolute_humidity": "g/m³|mg/m³",
    "apparent_power": "VA|kVA|mVA",
    "aqi": "",
    "area": "ac|cm²|ft²|ha|in²|km²|mi²|mm²|m²|yd²",
    "atmospheric_pressure": "Pa|atm|bar|cbar|hPa|inHg|inH₂O|kPa|mPa|mbar|mmHg|psi",
    "battery": "%",
    "blood_glucose_concentration": "mg/dL|mmol/L",
    "carbon_monoxide": "mg/m³|ppb|ppm|μg/m³",
    "carbon_dioxide": "ppm",
    "conductivity": "S/cm|mS/cm|μS/cm",
    "current": "A|mA|μA",
    "data_rate": "B/s|GB/s|Gbit/s|GiB/s|KiB/s|MB/s|Mbit/s|MiB/s|bit/s|kB/s|kbit/s",
    "data_size": "B|EB|EiB|GB|Gbit|GiB|KiB|MB|Mbit|MiB|PB|PiB|TB|TiB|YB|YiB|ZB|ZiB|bit|kB|kbit",
    "distance": "cm|ft|in|km|m|mi|mm|nmi|yd",
    "duration": "d|h|min|ms|s|μs",
    "energy": "GJ|GWh|Gcal|J|MJ|MWh|Mcal|TWh|Wh|cal|kJ|kWh|kcal|mWh|thm",
    "energy_distance": "Wh/km|kWh/100km|km/kWh|mi/kWh",
    "energy_storage": "GJ|GWh|Gcal|J|MJ|MWh|Mcal|TWh|Wh|cal|kJ|kWh|kcal|mWh|thm",
    "frequency": "GHz|Hz|MHz|kHz|mHz",
    "gas": "CCF|L|MCF|ft³|m³",
    "humidity": "%",
    "illuminance": "lx",
    "irradiance": "BTU/(h⋅ft²)|W/m²",
    "moisture": "%",
    "nitrogen_dioxide": "ppb|ppm|μg/m³",
    "nitrogen_monoxide": "ppb|μg/m³",
    "nitrous_oxide": "μg/m³",
    "ozone": "ppb|ppm|μg/m³",
    "ph": "",
    "pm1": "μg/m³",
    "pm10": "μg/m³",
    "pm25": "μg/m³",
    "pm4": "μg/m³",
    "power_factor": "|%",
    "power": "GW|MW|TW|W|kW|mW",
    "precipitation": "cm|in|mm",
    "precipitation_intensity": "in/d|in/h|mm/d|mm/h",
    "pressure": "Pa|atm|bar|cbar|hPa|inHg|inH₂O|kPa|mPa|mbar|mmHg|psi",
    "radon": "Bq/m³|pCi/L",
    "reactive_energy": "kvarh|varh",
    "reactive_power": "kvar|mvar|var",
    "signal_strength": "dB|dBm",
    "sound_pressure": "dB|dBA",
    "speed": "Beaufort|ft/s|in/d|in/h|in/s|km/h|kn|m/min|m/s|mm/d|mm/h|mm/s|mph",
    "sulphur_dioxide": "ppb|μg/m³",
    "temperature": "K|°C|°F",
    "temperature_delta": "K|°C|°F",
    "volatile_organic_compounds": "mg/m³|μg/m³",
    "volatile_organic_compounds_parts": "ppb|ppm",
    "voltage": "MV|V|kV|mV|μV",
    "volume": "CCF|L|MCF|fl. oz.|ft³|gal|mL|m³",
    "volume_storage": "CCF|L|MCF|fl. oz.|ft³|gal|mL|m³",
    "volume_flow_rate": "L/h|L/min|L/s|ft³/min|gal/d|gal/h|gal/min|mL/s|m³/h|m³/min|m³/s",
    "water": "CCF|L|MCF|ft³|gal|m³",
    "weight": "g|kg|lb|mg|oz|st|μg",
    "wind_direction": "°",
    "wind_speed": "Beaufort|ft/s|in/s|km/h|kn|m/min|m/s|mm/s|mph",
}
_ANY_UNIT = "monetary"
_TOTALS = ("energy", "gas", "monetary", "reactive_energy", "volume", "water")


def sensor_options(device_class: str | None, unit: str) -> dict[str, object]:
    """A reading's unit, class and state class. A class that would cost the whole entity is left out."""
    options: dict[str, object] = {"state_class": "measurement"}
    if unit.strip():
        options["unit_of_measurement"] = unit
    if device_class and not objection(device_class, unit):
        options["device_class"] = device_class
        if device_class in _TOTALS:
            # Not `total_increasing`, which takes an estimate that falls a little for a new meter.
            options["state_class"] = "total"
        elif device_class == "wind_direction":
            options["state_class"] = "measurement_angle"
    return options


def objection(device_class: str, unit: str) -> str | None:
    """Why Home Assistant would not take a reading of this class and unit, if it would not."""
    if device_class == _ANY_UNIT:
        return None
    if device_class not in _UNITS:
        nearest = "".join(f" (did you mean {name!r}?)" for name in get_close_matches(device_class, _UNITS, 1))
        return f"Home Assistant has no device_class {device_class!r} for numbers{nearest}"
    units = _UNITS[device_class].split("|")
    if unit.strip().replace("\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}") in units:
        return None
    allowed = " or ".join(each or "no unit" for each in units)
    return f"for device_class {device_class!r} Home Assistant takes {allowed}, and the unit is {unit!r}"


def warnings(setup: Setup) -> list[str]:
    """A sentence for each configured class that Home Assistant would refuse."""
    options = setup.config.home_assistant
    if not (options and options.enabled):
        return []
    objections = (
        objection(each.device_class, each.unit) for each in setup.site.quantities if each.device_class
    )
    return [f"{why}; the reading is announced without a class" for why in objections if why]
