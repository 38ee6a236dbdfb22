"""Scenario files, and the site, model and configuration that one calls for."""
