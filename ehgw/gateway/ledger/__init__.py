"""What each mote can surely pay, from its reports and what it was asked to do since."""

from ehgw.gateway.ledger.costs import usable
from ehgw.gateway.ledger.ledger import Arrivals, Ledger

__all__ = ["Arrivals", "Ledger", "usable"]
