"""The documents of the JSON API; docs/monitoring.md gives their meaning."""
