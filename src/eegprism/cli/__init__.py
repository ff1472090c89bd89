"""The command line: it parses arguments and prints."""

from eegprism.cli.entry import main

__all__ = ["main"]
