"""The core: messages and the time go in, publishes and events come out. It does no I/O and reads no clock."""
