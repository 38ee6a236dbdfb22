"""A field made of blocks, each of which is estimated alone."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehgw.fusion.evidence import Hints, SampleBatch, Uplinks
from ehgw.fusion.field import Field, FieldEstimate
from ehgw.fusion.filter import storage
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.blocks import Blocks, grouped
from ehgw.model.prior import BlockPrior, Prior
from ehgw.model.source import SourceModel


class BlockedField:
    """Hands each block its own motes' evidence, and joins the answers. See `Field`."""

    def __init__(self, model: SourceModel, blocks: Blocks, start: Callable[[SourceModel], Field]) -> None:
        """`start` makes the field of one block from its part of the model."""
        self._blocks = blocks
        self._fields = [start(model.for_motes([model.motes[row] for row in motes])) for motes in blocks.motes]

    def advance(self, elapsed_s: float, day_s: float | None) -> None:
        for field in self._fields:
            field.advance(elapsed_s, day_s)

    @property
    def source(self) -> Floats:
        return self._blocks.join([field.source for field in self._fields])

    def prior(self) -> Prior:
        parts = [field.prior() for field in self._fields]
        noise_variance = self._blocks.join([part.noise_variance for part in parts])
        return BlockPrior(self._blocks, [part.covariance for part in parts], noise_variance)

    def estimate(self) -> FieldEstimate:
        parts = [vars(field.estimate()) for field in self._fields]
        distortion = sum(part["distortion"] for part in parts)
        arrays = {
            name: self._blocks.join([part[name] for part in parts])
            for name in parts[0].keys() - {"distortion"}
        }
        return FieldEstimate(distortion=distortion, **arrays)

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        values, refused = np.tile(self.source, (batch.values.shape[1], 1)), np.zeros_like(stuck)
        for block, own, places in self._blocks.route(batch.motes):
            samples = replace(batch.only(own), motes=places)
            values[:, self._blocks.motes[block]], refused[own] = self._fields[block].absorb(
                samples, stuck[own]
            )
        return values, refused

    def absorb_uplinks(self, uplinks: Uplinks, stuck: Bools) -> None:
        for block, own, places in self._blocks.route(uplinks.motes):
            self._fields[block].absorb_uplinks(replace(uplinks.only(own), motes=places), stuck[own])

    def absorb_hints(self, hints: Hints) -> None:
        for block, own, places in self._blocks.route(hints.motes):
            self._fields[block].absorb_hints(replace(hints.only(own), motes=places))

    def close_slot(self) -> None:
        for field in self._fields:
            field.close_slot()

    def snapshot(self) -> Snapshot:
        """Each block's own, beside the whole site's last values, which serve any other cut."""
        snapshot = storage.save_values(self.estimate()) | {"block": self._blocks.labels}
        for block, field in enumerate(self._fields):
            snapshot |= {f"block{block}.{key}": array for key, array in field.snapshot().items()}
        return snapshot

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """A block whose motes were all in one block carries on from that, any other from last values."""
        labels = snapshot.get("block")
        if labels is None:
            for motes, field in zip(self._blocks.motes, self._fields, strict=True):
                field.restore(snapshot, rows[motes])
            return
        places = Blocks(grouped(labels)).places
        for motes, field in zip(self._blocks.motes, self._fields, strict=True):
            old = rows[motes]
            if len(origins := np.unique(labels[old[old >= 0]])) == 1:
                field.restore(_under(f"block{origins[0]}.", snapshot), np.where(old >= 0, places[old], -1))
            else:
                field.restore(snapshot, old)


def _under(prefix: str, snapshot: Snapshot) -> Snapshot:
    return {key.removeprefix(prefix): array for key, array in snapshot.items() if key.startswith(prefix)}
