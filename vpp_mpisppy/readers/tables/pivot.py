"""Series that stand one under another, put side by side."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vpp_mpisppy.readers.tables.grid import TEXT
from vpp_mpisppy.readers.tables.table import Table


def pivoted(
    table: Table, keys: list[int], labels: Sequence[str], values: list[int], name: Callable[[str, str], str]
) -> Table:
    """The `keys`, and then each column of `values` once for each label, under `name(its name, label)`.

    A key that comes twice under one label, as the hour does when clocks go back, keeps both its rows.
    """
    seen: Counter[tuple[str, ...]] = Counter()
    places: dict[tuple[str | int, ...], int] = {}
    row_of = np.zeros(len(table), dtype=int)
    for row, (label, key) in enumerate(zip(labels, table.cells[:, keys].tolist(), strict=True)):
        seen[label, *key] += 1
        row_of[row] = places.setdefault((seen[label, *key], *key), len(places))
    firsts = np.unique(row_of, return_index=True)[1]
    names, blocks, label_of = (
        [table.names[key] for key in keys],
        [table.cells[firsts][:, keys]],
        np.array(labels),
    )
    for label in dict.fromkeys(labels):
        own, block = label_of == label, np.zeros((len(firsts), len(values)), dtype=TEXT)
        block[row_of[own]] = table.cells[own][:, values]
        names += [name(table.names[column], label) for column in values]
        blocks.append(block)
    return replace(table, names=names, cells=np.hstack(blocks), lines=table.lines[firsts])
