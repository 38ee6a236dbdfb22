"""A gateway daemon for energy-harvesting sensor networks. The public Python API is `ehgw.api`."""

__version__ = "0.2.0"
