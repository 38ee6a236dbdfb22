"""Online ss-eh-plus."""

import numpy as np

from ehgw.planning.policy import Decision, Policy, Reason, Situation


class PlusPolicy(Policy):
    """Adds motes one at a time by how much each lowers the distortion."""

    def decide(self, situation: Situation) -> Decision:
        network, prior = self.network, situation.prior
        turns = max(1.0, min(3.0, (situation.slots_left or np.inf) * network.channels / network.motes))
        most_w = network.affordable_w(situation.stored_j)
        offer_w = np.minimum(
            np.maximum(
                (situation.stored_j - network.overhead_j) / network.slot_s / turns, situation.min_power_w
            ),
            most_w,
        )
        able = situation.available & (offer_w > 0) & (offer_w >= situation.min_power_w)
        reason = np.where(able, Reason.OUTRANKED, Reason.NO_ENERGY)
        reason[~situation.available] = Reason.UNAVAILABLE
        cross, variance = prior.cross_covariance.copy(), prior.reading_variance.copy()
        encoding = prior.reading_variance / situation.channel_gain / np.where(able, offer_w, 1.0)
        power_w = np.zeros(network.motes)
        for _ in range(min(network.channels, int(able.sum()))):
            gain = np.einsum("ij,ij->i", cross, cross) / (variance + encoding)
            best = int(np.where(able, gain, -1.0).argmax())
            row = cross[best] / np.sqrt(variance[best] + encoding[best])
            seen = row if prior.coefficients is None else prior.coefficients @ row
            cross -= np.outer(seen, row)
            variance = np.maximum(variance - seen**2, prior.noise_variance)
            power_w[best], reason[best], able[best] = offer_w[best], Reason.CHOSEN, False
        return Decision(power_w, reason, np.full(network.motes, -1))
