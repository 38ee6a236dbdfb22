"""The configuration file: its tables, and the site that they describe."""

from ehgw.files.config.setup import Setup, load_config, locate, read_config, set_up, state_dir
from ehgw.files.config.site import build_site
from ehgw.files.config.tables import (
    Config,
    HomeAssistantOptions,
    Http,
    MoteDefaults,
    MoteOptions,
    Mqtt,
    QuantityOptions,
    Schedule,
    split_address,
)

__all__ = [
    "Config",
    "HomeAssistantOptions",
    "Http",
    "MoteDefaults",
    "MoteOptions",
    "Mqtt",
    "QuantityOptions",
    "Schedule",
    "Setup",
    "build_site",
    "load_config",
    "locate",
    "read_config",
    "set_up",
    "split_address",
    "state_dir",
]
