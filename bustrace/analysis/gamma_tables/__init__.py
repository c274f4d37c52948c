"""A panel's gamma table, from CSV, a workbook or TOML.

Every cell that looks like a value is compared, named as unused in a note, or refused by its place.

A value has a *path*: the titles above it and beside it, from its sheet's name to its column's
title. The path says what the value is, which bank it is for, and which curve it belongs to.

`grid` cuts a sheet into sections at their headers. `down` and `across` gather the cells of each
channel, and `record` groups those into values. `selection` picks the records of one curve, each
record gives an `entry`, and `binding` finds the entry's channel. `titles` reads the title of a
column, `headings` the free text in a path, and `leftovers` accounts for all other cells.
"""

from bustrace.analysis.gamma_tables.table import Table, read_table

__all__ = ["Table", "read_table"]
