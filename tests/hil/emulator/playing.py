from ehgw_hil.scenario.loading import load_scenario
from ehgw_hil.simulation import simulate, simulated_stage


def staged(name, **changes):
    """A double underscore in a key stands for a dot."""
    return simulated_stage(
        load_scenario(str(name), {key.replace("__", "."): v for key, v in changes.items()})
    )


def summary(name, **changes):
    """Without the rivals that take time to play."""
    return simulate(staged(name, **changes)).tally()
