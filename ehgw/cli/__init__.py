"""The `ehgw` command: one thin module for each subcommand."""
