"""The `ehgw` command."""

from collections.abc import Sequence

from ehgw.cli.dispatch import dispatch

COMMANDS = {
    "init": "Write a commented configuration for a new site.",
    "discover": "Find the sensors that are on MQTT already, and print a configuration for them.",
    "check": "Validate a configuration and its model, and optionally the way to the broker.",
    "run": "Run the gateway.",
    "status": "Show the running site.",
    "export": "Write the site's history as CSV.",
    "fit": "Learn a model from recorded readings.",
    "fill": "Fill the gaps in recorded readings, with an error bar on each value.",
    "replay": "Play a recording through the gateway again.",
    "backup": "Write a site's configuration, models and state to one file.",
    "restore": "Put a backup in place, as on a new machine.",
    "plan": "Solve a planning problem.",
}


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch("ehgw", "A gateway for energy-harvesting sensor networks.", "ehgw.cli", COMMANDS, argv)
