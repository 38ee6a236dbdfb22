"""What each mote can surely pay, from its reports and what it was asked to do since."""

from ehgw.gateway.ledger.ledger import Ledger, usable

__all__ = ["Ledger", "usable"]
