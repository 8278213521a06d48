"""The `lumastack` command: `commands` has a file for each subcommand.

A subcommand imports what it needs when it runs, which keeps `--help` quick.
"""

from lumastack.cli.app import main

__all__ = ["main"]
