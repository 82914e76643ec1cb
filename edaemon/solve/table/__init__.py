"""The optimum at every demand, merged once and then looked up."""

from edaemon.solve.table.build import Rows, build_rows
from edaemon.solve.table.lookup import look_up
from edaemon.solve.table.merged_table import Table, rows_for
from edaemon.solve.table.stored import look_up_stored

__all__ = ["Rows", "Table", "build_rows", "look_up", "look_up_stored", "rows_for"]
