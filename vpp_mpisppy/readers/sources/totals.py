"""Wind, solar and load in a grid operator's tables, under the names that the readers look for."""

import numpy as np

from vpp_mpisppy.readers.sources.export import renamed
from vpp_mpisppy.readers.tables.grid import TEXT, cell_text
from vpp_mpisppy.readers.tables.table import Table


def with_total(table: Table, name: str, parts: list[int]) -> Table:
    """One part is renamed, and several get a column for their sum. A gap in a part is one in the sum."""
    if len(parts) < 2:
        return renamed(table, dict.fromkeys(parts, name))
    values = np.array([table.numbers(part) for part in parts])
    empty = np.isnan(values)
    # A country without offshore wind has an empty column for it, or "n/e" for "not expected".
    absent = empty.all(axis=1, keepdims=True) | (table.cells[:, parts].T == "n/e")
    total = np.where(absent & ~empty.all(axis=0), 0, values).sum(axis=0)
    return table.plus_column(name, np.array([cell_text(value) for value in total], dtype=TEXT))
