"""Emulated motes, the test rig and the paper's experiments: the `ehgw-hil` command."""
