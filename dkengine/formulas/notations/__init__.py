"""From text to a tree: the notations that a formula may be written in, and a reader for each."""

from dkengine.formulas.notations.recognition import Reading, read

__all__ = ["Reading", "read"]
