"""What every view derives from a `Status`: the readings that may be shown, and who is short of energy."""
