"""The command line. Commands import the engine only once they run, so --help is instant."""

from dkengine.cli.entry import main

__all__ = ["main"]
