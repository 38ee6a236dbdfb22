"""The slot cycle and the mote ledger: messages and the time go in, messages come out."""
