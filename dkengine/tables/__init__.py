"""Functions given by their values: drawn by hand, or saved by a spreadsheet or a program."""

from dkengine.tables.grid_table import GridTable
from dkengine.tables.reading import TableFile, read_table
from dkengine.tables.table import Table

__all__ = ["GridTable", "Table", "TableFile", "read_table"]
