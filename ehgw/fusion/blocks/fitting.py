"""The steps of a fit that weigh every mote against every other, taken a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.blocks import Blocks
from ehgw.model.source import Dynamics, Layer


def by_block(values: Floats, blocks: list[Ints], change: Callable[[Floats, int], Floats]) -> Floats:
    """(R, M) values, with each block's columns as `change` gives them from those and the block's number."""
    changed = np.empty_like(values)
    for number, motes in enumerate(blocks):
        changed[:, motes] = change(values[:, motes], number)
    return changed


def joined_dynamics(parts: list[Dynamics], blocks: list[Ints]) -> Dynamics:
    """Each block's dynamics, all on the same time constants, to the site's."""
    if len(parts) == 1:
        return parts[0]
    site = Blocks(blocks)
    return replace(
        parts[0],
        layers=tuple(
            joined_layer(alike, site) for alike in zip(*(part.layers for part in parts), strict=True)
        ),
        noise_variance=site.join([part.noise_variance for part in parts]),
        neighbourhood=site.labels,
    )


def joined_layer(parts: Sequence[Layer], site: Blocks) -> Layer:
    """One layer of each block to the site's."""
    rank = max(layer.loadings.shape[1] for layer in parts)
    loadings = [np.pad(layer.loadings, ((0, 0), (0, rank - layer.loadings.shape[1]))) for layer in parts]
    own_variance = site.join([layer.own_variance for layer in parts])
    return replace(parts[0], loadings=site.join(loadings), own_variance=own_variance)
