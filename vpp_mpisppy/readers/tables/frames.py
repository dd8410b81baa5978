"""A pandas object as the cells of the file that it stands for, so that the same rules read both."""

from typing import Any

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables.grid import TEXT, CellGrid, cell_text


def grid_of(table: Any, source: str, unnamed: str) -> CellGrid:
    """Rows count from 0, as in `iloc`. `unnamed` is what a Series without a name holds."""
    import pandas as pd

    if table.empty:
        raise InputError(f"{source} is empty. Check the selection that made it.")
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name if isinstance(table.name, str) else unnamed)
    levels = map(table.index.get_level_values, range(table.index.nlevels))
    columns = [
        (level.name or "time", pd.Series(level))
        for level in levels
        if (level.name not in table.columns if level.name else level.dtype.kind not in "iu")
    ]
    cells, zone = [], None
    for name, column in [*columns, *table.items()]:
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        zone = zone or getattr(column.dtype, "tz", None)
        texts = column.astype(str) if column.dtype.kind == "M" else map(cell_text, column.tolist())
        title = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        cells.append([title, *("" if gap else text for text, gap in zip(texts, column.isna(), strict=True))])
    grid = np.strings.strip(np.array(cells, dtype=TEXT).T)
    lines = np.flatnonzero((grid != "").any(axis=1))
    return CellGrid(source, grid[lines], lines - 1, None, str(zone or ""))
