"""Functions given by their values: drawn by hand, or saved by a spreadsheet or a program."""

from dkengine.tables.reading import TableFile, read_table
from dkengine.tables.table import Table

__all__ = ["Table", "TableFile", "read_table"]
