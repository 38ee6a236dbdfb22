"""/healthz and /api/status."""

from dataclasses import asdict

import numpy as np

from ehgw import __version__
from ehgw.gateway.estimate import iso_time
from ehgw.gateway.site import Control
from ehgw.gateway.view import MoteState
from ehgw.service.broker.mqtt import address
from ehgw.service.health import Health
from ehgw.service.health.drops import RecentDrops, Sighting, likely_meant
from ehgw.service.http.api import summary
from ehgw.service.http.api.document import Document
from ehgw.service.http.api.listing import Listing
from ehgw.service.http.api.motes import MoteDocuments
from ehgw.service.status import Status
from ehgw.service.words.states import KEYS, WORDS
from ehgw.service.words.text import exact_id, printable


def health_check(health: Health) -> Document:
    document: Document = {"healthy": not health.failures, "problems": health.failures}
    return document | ({"attention": [*map(asdict, health.of_gateway)]} if health.of_gateway else {})


def overview(status: Status, health: Health, drops: RecentDrops, listing: Listing) -> Document:
    site, last, now_s = status.setup.site, status.last_slot, status.monotonic_s
    motes = MoteDocuments(status, health)
    controls = np.bincount(site.control, minlength=len(Control)).tolist()
    return {
        "format": 1,
        "version": __version__,
        "site": site.name,
        "unit": site.quantities[0].unit,
        "broker": address(status.setup.config.mqtt),
        "time": iso_time(status.unix_s),
        "uptime_s": round(now_s - status.started_monotonic_s, 1),
        **health_check(health),
        "verdict": health.verdict,
        "level": health.level,
        "attention": [*map(asdict, health.problems)],
        "strategy": site.strategy,
        "channels": site.network.channels,
        "slot_s": site.network.slot_s,
        "speedup": site.speedup,
        "next_slot_in_s": round(max(status.next_slot_monotonic_s - now_s, 0.0), 3),
        "slot": last.slot if last else None,
        "estimate_ago_s": round(max(status.unix_s - last.unix_s, 0.0), 1) if last else None,
        "distortion": motes.readings.distortion[0],
        "quantities": summary.quantities(status, motes.readings),
        "batteries": summary.batteries(status, motes.levels),
        "airtime": summary.airtime(status),
        "savings": summary.savings(status),
        "totals": {key: total for key, total in vars(status.counters).items() if key != "dropped"},
        **_drops(status, drops),
        "mote_count": len(site.motes),
        "troubled_count": int(health.troubled.sum()),
        "controls": {control.name.lower(): count for control, count in zip(Control, controls, strict=True)},
        "states": _states(status),
        "positions": sum(bool(options.position) for options in status.setup.config.motes.values()),
        **listing.select(motes),
    }


def _states(status: Status) -> list[Document]:
    counts = np.bincount(status.motes.state, minlength=len(MoteState)).tolist()
    return [
        {"state": KEYS[state], "words": WORDS[state], "troubled": state.troubled, "count": counts[state]}
        for state in MoteState
    ]


def _drops(status: Status, drops: RecentDrops) -> Document:
    site = status.setup.site

    def tally(seen: Sighting) -> Document:
        return {"count": seen.count, "ago_s": round(max(status.monotonic_s - seen.monotonic_s, 0.0), 1)}

    return {
        "dropped": [
            {"reason": reason, "topic": seen.topic, "detail": printable(seen.detail)} | tally(seen)
            for reason, seen in drops.by_reason().items()
        ],
        "unknown": [
            {"id": name, "text": exact_id(name), "like": likely_meant(name, site)} | tally(seen)
            for name, seen in drops.unknown_ids(site).items()
        ],
    }
