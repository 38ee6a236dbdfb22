"""Large sites: blocks of neighbours, each with a filter of its own, so that cost grows with the motes."""
