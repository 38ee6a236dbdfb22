"""The strategies by name."""

from ehgw.errors import InputError
from ehgw.model.network import Network
from ehgw.planning.paper.window import DEFAULT_WINDOW, SsEhPolicy
from ehgw.planning.policy import Policy

DEFAULT_STRATEGY = "ss-eh-plus"
ONLINE_STRATEGIES = ("ss-eh-plus", "ss-eh", "jss-eh", "ss")
STRATEGIES = (*ONLINE_STRATEGIES, "fixed", "lower-bound")
STARTS = ("ss-eh", "zeros", "random")
"""Where the iteration of `jss-eh` may begin."""


def make_policy(name: str, network: Network, window: int | None) -> Policy:
    """Each strategy is imported only when chosen: SciPy and OSQP would double the daemon's memory."""
    window = window or DEFAULT_WINDOW
    match name:
        case "ss-eh-plus":
            from ehgw.planning.plus.online import PlusPolicy

            return PlusPolicy(network)
        case "ss-eh":
            return SsEhPolicy(network, window)
        case "jss-eh":
            from ehgw.planning.paper.joint import JssEhPolicy

            return JssEhPolicy(network, window)
        case "ss":
            from ehgw.planning.paper.joshi_boyd import SsPolicy

            return SsPolicy(network, window)
    raise InputError(f"{name!r} is no online strategy: use one of {', '.join(ONLINE_STRATEGIES)}")
