"""The `prism` command, one module for each subcommand."""
