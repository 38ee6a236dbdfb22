"""Finds the sensors in a broker's messages, and the configuration that reads each."""

from ehgw.devices.discovery.found import FoundDevice, FoundValue
from ehgw.devices.discovery.surveyor import Surveyor
from ehgw.devices.discovery.units import MEASURES

__all__ = ["MEASURES", "FoundDevice", "FoundValue", "Surveyor"]
