"""Holds what the gateway publishes against the protocol's rules, the truth, and polling in turn."""
