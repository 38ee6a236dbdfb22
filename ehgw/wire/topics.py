"""Topic names, and the ids that may stand in them."""

import re
from dataclasses import dataclass

MAX_ID_LENGTH = 64
ID_RULE = f"1 to {MAX_ID_LENGTH} letters, digits, '_', '-' or '.'"
_ID = re.compile(rf"[A-Za-z0-9_.-]{{1,{MAX_ID_LENGTH}}}")


def is_id(text: str) -> bool:
    """Whether this can name a site or a mote."""
    return _ID.fullmatch(text) is not None


@dataclass(frozen=True)
class Topics:
    """One site's topics."""

    site: str

    @property
    def status(self) -> str:
        return f"ehgw/{self.site}/status"

    @property
    def estimate(self) -> str:
        return f"ehgw/{self.site}/estimate"

    def estimate_of(self, quantity: str) -> str:
        return f"{self.estimate}/{quantity}"

    def mote(self, mote: str, kind: str) -> str:
        """`kind` is energy, command, samples, sync, uplink or rule. Either part may be the wildcard `+`."""
        return f"ehgw/{self.site}/mote/{mote}/{kind}"

    def split(self, topic: str) -> tuple[str, str] | None:
        """The mote and the kind of one of this site's mote topics, else None."""
        match topic.split("/"):
            case ["ehgw", self.site, "mote", mote, kind]:
                return mote, kind
        return None
