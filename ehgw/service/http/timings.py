"""Histograms of how late slots begin and how long their plans take."""

from prometheus_client import CollectorRegistry, Histogram, disable_created_metrics

_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0)


class SlotTimings:
    """Both histograms, registered in `registry`. Any thread may observe or collect them."""

    def __init__(self, registry: CollectorRegistry) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]

        def histogram(name: str, meaning: str) -> Histogram:
            return Histogram(name, meaning, buckets=_BUCKETS_S, registry=registry)

        self.lateness = histogram("ehgw_slot_lateness_seconds", "How long after its time a slot began.")
        self.solve = histogram("ehgw_solve_seconds", "How long a slot's plan took.")
