"""Values laid out as days by hours, or as hours by days."""

import re
from dataclasses import replace

import numpy as np

from vpp_mpisppy.errors import log
from vpp_mpisppy.readers.tables.grid import TEXT
from vpp_mpisppy.readers.tables.stamps import looks_like_date, looks_like_time, time_in
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.time.columns import date_columns, period_number

_FEWEST_HOURS = 23


def stacked(table: Table, name: str, *, one_row_a_day: bool) -> Table:
    """The table with a row for each day and hour, and the values under `name`. Other layouts are kept.

    With `one_row_a_day`, numbered columns beside dates that repeat are no hours, but an ensemble's members.
    """
    labels = [re.sub(r"\s*[(\[].*", "", name) for name in table.names]
    hours = [at for at, label in enumerate(labels) if _names_a_period(label)]
    days = [at for at, label in enumerate(labels) if looks_like_date(label) and not time_in(label)]
    if len(hours) >= _FEWEST_HOURS and (dates := date_columns(table)):
        stamps = [tuple(row) for row in table.cells[:200, dates].tolist()]
        if one_row_a_day and (len(set(stamps)) < len(stamps) or any(time_in(row[0]) for row in stamps)):
            return table
        _warn_of_extra_hour(table, [labels[at] for at in hours], table.cells[:, hours])
        return _stack(table, hours, labels, "hour", dates, name)
    if (
        len(days) > 1
        and not date_columns(table)
        and all(map(_names_a_period, table.texts(0)[:_FEWEST_HOURS]))
    ):
        by_period = np.array([_names_a_period(text) for text in table.texts(0)])  # no "Min" or "Peak"
        values = table.cells[by_period][:, days].T
        _warn_of_extra_hour(table, table.cells[by_period, 0].tolist(), values)
        names = [table.names[0] if table.is_named(0) else "hour", *table.names[1:]]
        return _stack(replace(table.where(by_period), names=names), days, labels, "date", [0], name)
    return table


def _names_a_period(text: str) -> bool:
    return period_number(text) is not None or looks_like_time(text)


def _warn_of_extra_hour(table: Table, labels: list[str], values: np.ndarray) -> None:
    """Some markets put the repeated hour last. A short day that lacks just its last hour rules that out."""
    if len(labels) not in (25, 50, 100) or period_number(labels[-1]) != len(labels):
        return
    filled, counted_short_day = values != "", np.arange(len(labels)) < len(labels) // 25 * 23
    if filled[:, -1].any() and not (filled == counted_short_day).all(axis=1).any():
        log.warning(
            f"{table.source}: period {len(labels)} is taken as the last of its day. If the extra periods "
            "hold the hour that comes twice, name them after it, as in 3B."
        )


def _stack(
    table: Table, spread: list[int], labels: list[str], label_name: str, keys: list[int], name: str
) -> Table:
    """Other columns of numbers are averages and the like, and are left out."""
    kept = [at for at in table.columns if at not in spread and (at in keys or not table.holds_numbers(at))]
    places = np.indices((len(table), len(spread)))
    rows, columns = (at.ravel() if label_name == "hour" else at.T.ravel() for at in places)  # day by day
    values = table.cells[:, spread][rows, columns]
    heads = np.array([labels[column] for column in spread], dtype=TEXT)[columns]
    title = name + table.names[spread[0]].removeprefix(labels[spread[0]])
    names = [*(table.names[column] for column in kept), label_name, title]
    cells = np.column_stack([table.cells[:, kept][rows], heads, values])
    return replace(table, names=names, cells=cells, lines=table.lines[rows]).where(values != "")
