"""Devices that speak another stack's topics: their readings, their batteries and their intervals."""

from ehgw.devices.device import Device, DeviceField, DeviceReading
from ehgw.devices.reading.faults import DeviceFault, DeviceFaultKind
from ehgw.devices.reading.reader import DeviceReader

__all__ = ["Device", "DeviceFault", "DeviceFaultKind", "DeviceField", "DeviceReader", "DeviceReading"]
