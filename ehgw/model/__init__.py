"""The source, the motes and the channel: the paper's symbols, defined once."""
