"""Which columns hold a row's time, and which Unix time that is."""
