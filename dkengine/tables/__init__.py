"""Functions given by their values: drawn by hand, or saved from a spreadsheet."""

from dkengine.tables.table import Table

__all__ = ["Table"]
