"""Reads and checks what follows the `?` of an address."""

import re
from urllib.parse import parse_qsl

from ehgw.errors import InputError
from ehgw.gateway.site import Site
from ehgw.service.http.api.listing import ORDERS, Listing
from ehgw.service.http.api.past import CurveRequest

MAX_HISTORY_SLOTS = 5000
_HISTORY_SLOTS = 120
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class UnknownNameError(InputError):
    """The request names a mote or a quantity that the site lacks."""


class Query:
    """Every method raises `InputError` with the key and the cause."""

    def __init__(self, text: str, site: Site) -> None:
        self._values, self._site = dict(parse_qsl(text, keep_blank_values=True)), site

    def listing(self) -> Listing:
        sort, limit = self._values.get("sort") or None, self._whole_number("limit")
        if sort and sort not in ORDERS:
            raise InputError(f"sort: should be one of {', '.join(ORDERS)}, found {sort!r:.80}")
        if limit is not None and limit < 0:
            raise InputError(f"limit: should be 0 or more, found {limit}")
        return Listing(self._values.get("search", ""), sort, limit, self.quantity(), self._values.get("mote"))

    def curve(self) -> CurveRequest:
        site, mote, slots = self._site, self._values.get("mote"), self._whole_number("slots")
        hindsight = self._values.get("hindsight") or "false"
        if not mote:
            raise InputError("mote: missing; ask for /api/history?mote=ID")
        if slots is not None and not 1 <= slots <= MAX_HISTORY_SLOTS:
            raise InputError(f"slots: should be from 1 to {MAX_HISTORY_SLOTS}, found {slots}")
        if hindsight not in _TRUTHS:
            raise InputError(f"hindsight: should be true or false, found {hindsight!r:.80}")
        if mote not in site.index:
            raise UnknownNameError(f"mote: {mote!r:.80} is not configured")
        own = [place for place, each in enumerate(site.quantities) if each.members[site.index[mote]]]
        quantity = site.quantities[self.quantity(otherwise=min(own, default=0))]
        return CurveRequest(mote, quantity.name, slots or _HISTORY_SLOTS, _TRUTHS[hindsight])

    def quantity(self, otherwise: int = 0) -> int:
        if not (name := self._values.get("quantity")):
            return otherwise
        if name not in self._site.quantity_index:
            raise UnknownNameError(
                f"quantity: {name!r:.80} is none of {', '.join(self._site.quantity_index)}"
            )
        return self._site.quantity_index[name]

    def after(self) -> int:
        after = self._whole_number("after")
        return -1 if after is None else after

    def motes(self) -> frozenset[str] | None:
        return frozenset(self._values["motes"].split(",")) if "motes" in self._values else None

    def _whole_number(self, key: str) -> int | None:
        if not (text := self._values.get(key)):
            return None
        if not re.fullmatch(r"-?[0-9]{1,20}", text):
            raise InputError(f"{key}: should be a whole number, found {text!r:.80}")
        return int(text)
