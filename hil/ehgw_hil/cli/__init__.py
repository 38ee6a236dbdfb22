"""The `ehgw-hil` command: one thin module for each subcommand."""
