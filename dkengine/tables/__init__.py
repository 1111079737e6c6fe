"""Functions given by their values: drawn by hand, or saved from a spreadsheet."""

from dkengine.tables.reading import read_table
from dkengine.tables.table import Table

__all__ = ["Table", "read_table"]
