"""The tuned numbers of ss-eh-plus. They were chosen by search on generated problems; the optimum is flat.

A *level* is the water level of waterfilling: a joule is worth 1 / level² in distortion. A *turn* is one usual
transmission. A number whose name has no unit is a ratio, or a step in the logarithm of a level.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PriceSettings:
    """How each mote's level is learnt from the auctions that it has been in."""

    memory_slots: int = 80
    """Of the running means: long enough to average over fading, short enough to follow a day."""
    newest_weight: float = 1.5
    """Until the memory is full, the latest auction weighs this much: the first ones found empty stores."""
    first_spread: float = 0.23
    """The standard deviation of the log level, before any auction."""
    first_crowding: float = 0.4
    """Before any auction, the share of its rivals' spending that lowers what a mote can add."""
    patience: float = 0.065
    """The level goes as this power of the share of slots that a mote can afford."""
    patience_per_spread: float = 0.36
    """Added to that power for each unit of spread in the log level: uneven chances make waiting pay."""
    usual_log_share: float = -0.9
    """The logarithm of the affordable share at which a mote bids its usual winning level."""
    rival_discount: float = 0.85
    """A mote that spent more would push its rivals' bids down to about this share."""
    lowest_price_share: float = 0.11
    """Of a mote's gain for a joule. A slot that it could not win at any price counts as this, not as zero."""
    least_level_loss: float = 0.075
    level_loss_per_half: float = 2.4
    """Spending the whole store costs the first share of the level, plus this many times what half costs."""
    largest_move: float = 3.0
    """Of the log level in one slot. One wild gain or prior must not be remembered for long."""
    fastest_fall: float = 0.3
    fastest_fall_spreads: float = 2.0
    fastest_fall_at_first: float = 10.0
    """Together they limit the log level's fall. With memory, waiting raises a mote's worth, which would
    lower its level and make it wait longer."""
    catch_up_from: float = 0.8
    catch_up_rate: float = 0.4
    """When all log levels are this far too low, as once a filter has settled, they catch up at this rate."""
    credit_per_turn: float = 0.15
    """A mote's log level rises by this for each turn that it could afford and did not get."""
    credit_per_turn_with_memory: float = 1.0
    """With memory a turn passed up is not made good later: the mote's error grows for as long as it waits."""
    credit_per_slot: float = 0.012
    most_credit: float = 3.0
    """Credit rises only so fast and so far, or a rich mote would outbid all others."""
    site_credit_kept: float = 0.71
    """The share of one slot's common shift of the log levels that the next slot starts from."""
    least_listening_share: float = 1 / 32
    """A mote is taken to listen in at least this share of the slots, which bounds its pace when it does."""


@dataclass(frozen=True)
class AuctionSettings:
    """How one slot's channels are given out."""

    saved_up_share: float = 0.45
    """The share of its forecast harvest that a mote might save up for one transmission."""
    most_level_loss: float = 0.8
    """The share of its level that a mote may lose by emptying its store, which keeps every cost finite."""
    fixed_price_share: float = 0.05
    """Where full power costs less than this share of the overhead, a mote always sends at full power."""
    clearing_step: float = 0.44
    """How far the common log level moves before a revision if the site spends nothing of its pace."""
    clearing_turns: float = 5.0
    """A miss of the pace by this many overheads is half put down to transmissions coming whole."""
    close_enough_share: float = 0.15
    """A second revision follows only if the first misses the pace by more. A third gains next to nothing."""
    kept_offers: int = 64
    """Prices are learnt from so many offers a slot. With more channels, one offer is much like another."""
    many_components: int = 200
    """Past this, a rank-one update of the whole posterior is too slow, and only a shortlist takes part."""
    many_channels: int = 32
    """Past this, a shortlist is not revised: that doubles the work, for at most 3% of the distortion."""
    shortlist_per_channel: int = 2
    shortest_list_motes: int = 48
    """The shortlist is the longer of the two, so that every channel has a choice."""
    reference_motes: int = 16
    """The shortlist is ranked beside so many others. Ranked alone, all would vie for the same component."""
    rival_overlap: float = 0.5
    """A chosen mote is a rival if its samples explain this share of the variance of what a mote sees."""


@dataclass(frozen=True)
class ReplanSettings:
    """How an offline plan is improved, pass by pass."""

    offers: int = 20_000
    """About how many times a channel is offered in all, which sets the passes and so the time taken."""
    fewest_passes: int = 4
    most_passes: int = 60
    """Bounds for very long and very short problems."""
    shake: float = 0.12
    """The spread of the random factor on the levels, which lets a plan out of a local optimum. It fades."""
    trial_share: float = 0.2
    """The share of the passes that each start gets before the better one goes on."""
    allocation_gap: float = 1e-3
    """The relative accuracy of the powers for a selection. Passes differ by more."""
    elasticity: float = 4.0
    """A planned transmission is taken to grow by this many percent when its level rises by one percent."""
    lookahead_slots: int = 128
    """Past this, the plan is left with the stores that it had, which keeps a pass linear in the slots."""
    level_range: float = 30.0
    """By what factor a level may differ from the plan's. The top stands for energy with no later use."""
    silent_store_share: float = 0.7
    """A mote that the plan left silent is priced as if it spent this share of its store."""


PRICES, AUCTION, REPLAN = PriceSettings(), AuctionSettings(), ReplanSettings()
