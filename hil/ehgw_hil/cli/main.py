"""The `ehgw-hil` command."""

from collections.abc import Sequence

from ehgw.cli.dispatch import dispatch

COMMANDS = {
    "demo": "Start a broker, the real gateway and emulated motes, and watch them work.",
    "run": "Play a scenario against the real gateway, through a real broker.",
    "simulate": "Play a scenario against the gateway's core, in simulated time.",
    "compare": "Run every strategy, control and rival on the same draws, to choose one or size a site.",
    "check-mote": "Play the gateway against one board, and check how it follows commands or rules.",
    "capacity": "Measure how many motes this machine holds, and at what slot length.",
    "paper": "Redraw the paper's figures.",
}


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch("ehgw-hil", "Emulated motes and a test rig for ehgw.", "ehgw_hil.cli", COMMANDS, argv)
