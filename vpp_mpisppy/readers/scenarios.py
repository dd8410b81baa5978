"""The user's own scenarios: `scenario,hour,price,wind_mw` and an optional `probability`."""

import difflib

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.prices import MAX_PRICE
from vpp_mpisppy.readers.prices.columns import unit_of
from vpp_mpisppy.readers.settings import MAX_HOURS
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.readers.tables.grid import grids_in
from vpp_mpisppy.readers.tables.layout import table_among
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.words import listing, mentions, quoted, quoted_listing, words
from vpp_mpisppy.uncertainty.given import ListedScenarios

PROBABILITY_TOLERANCE = 1e-3  # three thirds typed as 0.333
MAX_WIND_MW = 1e6

_SPELLINGS = {
    "scenario": r"scenarios?|scen",
    "hour": r"hours?",
    "price": r"prices?",
    "wind_mw": r"wind(?: power| output)?(?: [kmg]wh?)?|windmw",
    "probability": r"probability|probabilities|prob|weights?",
}


def read_scenarios(
    path: FilePath, *, needs_wind: bool, hours: int | None = None, decimal: str | None = None
) -> ListedScenarios:
    """In the order of their names, whatever the order of the rows. `hours` keeps only the first so many."""
    file = only_file(path)
    table = table_among(grids_in(file.content, file.source), "scenarios?", decimal)
    columns = _columns(table, needs_wind)
    names, scenario_of = table.labels(columns["scenario"])
    rows = _arrange(table, names, scenario_of, _hours(table, columns["hour"]))
    if hours is not None and hours > rows.shape[1]:
        raise InputError(f"{table.source} has {rows.shape[1]} hours, fewer than --hours {hours}.")
    unit, _ = unit_of(table, columns["price"])
    price = _within(table, columns["price"], unit.factor if unit else 1, -MAX_PRICE, MAX_PRICE)
    wind = _wind(table, columns.get("wind_mw"), needs_wind)
    probability = (
        _probabilities(table, columns["probability"], names, rows) if "probability" in columns else None
    )
    used = rows[:, :hours]
    log.info(
        f"Scenarios from {table.source}: {len(names):,}, "
        f"{'equally likely' if probability is None else 'weighted'}, "
        f"{'the first ' * (used.size < rows.size)}{used.shape[1]} hours each"
        + (f"; prices converted from {unit.name}." if unit and unit.factor != 1 else ".")
    )
    return ListedScenarios(price[used], None if wind is None else wind[used], probability)


def _columns(table: Table, needs_wind: bool) -> dict[str, int]:
    columns: dict[str, int] = {}
    for key, spellings in _SPELLINGS.items():
        found = [
            c for c in table.columns if mentions(table.names[c], spellings) and c not in columns.values()
        ]
        found = [c for c in found if key != "wind_mw" or not mentions(table.names[c], "speed|m ?s|km ?h")]
        found = [
            c for c in found if key != "scenario" or not mentions(table.names[c], _SPELLINGS["probability"])
        ]
        found = [c for c in found if words(table.names[c]) == words(key)] or found
        if len(found) > 1:
            names = quoted_listing([table.names[column] for column in found])
            raise InputError(f"{table.source} has more than one column for {key}: {names}. Keep one.")
        if found:
            columns[key] = found[0]
    unused = [table.names[c] for c in table.columns if c not in columns.values()]
    for key in (key for key in _SPELLINGS if key not in columns):
        close = difflib.get_close_matches(key, [name.lower() for name in unused], 1, 0.7)
        if close or key in ("scenario", "hour", "price") or (key == "wind_mw" and needs_wind):
            hint = f" Is {quoted(close[0])} meant?" if close else ""
            raise InputError(
                f"{table.source} has no column {key!r}. Its columns are {table.column_listing()}; it needs "
                f"scenario, hour, price{', wind_mw (the plant has a farm)' * needs_wind} and may have "
                f"probability.{hint}"
            )
    if unused:
        log.warning(f"{table.source}: not used: the column {quoted_listing(unused)}.")
    return columns


def _hours(table: Table, column: int) -> Ints:
    hours = table.complete_numbers(column, small=True)
    if (wrong := (hours < 1) | (hours > MAX_HOURS) | (hours % 1 != 0)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row, column)}: {hours[row]:g} is not an hour of the plan. Hours are whole numbers "
            f"that count from 1, up to the limit of {MAX_HOURS}."
        )
    return hours.astype(np.int64) - 1


def _arrange(table: Table, names: list[str], scenario_of: Ints, hour_of: Ints) -> Ints:
    """The table's row for each scenario and hour. Each pair must come exactly once."""
    horizon = int(hour_of.max()) + 1
    slots = scenario_of * horizon + hour_of
    order = np.argsort(slots, kind="stable")
    if (twice := np.diff(slots[order]) == 0).any():
        one, other = order[twice.argmax() :][:2]
        raise InputError(
            f"{table.place(other)}: scenario {quoted(names[scenario_of[one]])} has hour {hour_of[one] + 1} "
            f"twice, also on line {table.lines[one]}. Keep one."
        )
    if (short := np.bincount(scenario_of) < horizon).any():
        scenario = int(short.argmax())
        lacking = np.setdiff1d(np.arange(horizon), hour_of[scenario_of == scenario]) + 1
        raise InputError(
            f"{table.source}: scenario {quoted(names[scenario])} lacks hour "
            f"{listing(list(map(str, lacking)), 8)}. Every scenario needs each hour from 1 to {horizon}."
        )
    return order.reshape(len(names), horizon)


def _within(table: Table, column: int, factor: float, least: float, most: float) -> Floats:
    values = table.complete_numbers(column) * factor
    if (wrong := (values < least) | (values > most)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{table.place(row, column)}: {values[row]:g} is not from {least:g} to {most:g}. Correct it."
        )
    return values


def _wind(table: Table, column: int | None, needs_wind: bool) -> Floats | None:
    if column is None:
        return None
    if not needs_wind:
        if any(text.strip("0.,") for text in set(table.texts(column))):
            log.warning(
                f"{table.source}: the plant has no wind farm, so {quoted(table.names[column])} is not used."
            )
        return None
    name = table.names[column]
    factor = 0.001 if mentions(name, "kwh?") else 1000 if mentions(name, "gwh?") else 1
    return _within(table, column, factor, 0, MAX_WIND_MW)


def _probabilities(table: Table, column: int, names: list[str], rows: Ints) -> Floats:
    """A scenario's probability stands on all of its rows, or on some with the rest left empty."""
    stated = table.shares(column)[rows]
    least, most = np.fmin.reduce(stated, axis=1), np.fmax.reduce(stated, axis=1)
    for wrong, fault in (
        (np.isnan(most), "has no probability"),
        (most - least > 1e-12, "has different probabilities on its rows, {least:g} and {most:g}"),
        (least < 0, "has the negative probability {least:g}"),
    ):
        if wrong.any():
            at = int(wrong.argmax())
            raise InputError(
                f"{table.place(rows[at, 0])}: scenario {quoted(names[at])} "
                f"{fault.format(least=least[at], most=most[at])}. Give each scenario one probability from 0 "
                "to 1."
            )
    total = float(most.sum())
    if abs(total - 1) > PROBABILITY_TOLERANCE + 1e-12:
        raise InputError(
            f"{table.source}: the probabilities of the {len(names):,} scenarios sum to {total:.9g}, not 1. "
            "Correct them, or remove the column to make the scenarios equally likely."
        )
    if abs(total - 1) > 1e-9:
        log.info(f"{table.source}: the probabilities sum to {total:.9g} and were scaled to 1.")
    return most / total
