"""Checks of a series as it was read: whether it can be this plant's, and if not, the likely cause."""

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.quantities import FUEL_PRICE, POWER, RESERVE_PRICE
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.tables.stamps import DAY, HOUR
from vpp_mpisppy.readers.time.record import Record
from vpp_mpisppy.readers.words import listing

_STRONG_CURRENCIES = (None, "EUR", "USD", "GBP", "CHF", "$")
_HIGHEST_USUAL = 1500  # per MWh, in such money
# A ratio of two levels that points to another unit, since cents per kWh are ten times a MWh's price.
UNLIKE = 8
_FAR = 100  # the same for power, whose units are a thousand apart
_LARGEST_LOAD_MW = 500  # of a site. A country's load should name its unit
_SIZE_KEYS = ("capacity_mw", "max_power_mw", "power_mw")
_NAME_THE_UNIT = "If it is in another unit, name that in the header, as in '(kW)'."


def check_currency(series: Series, pool: str | None = None) -> None:
    """`pool` is the currency of the power price."""
    currencies = {column.currency: column.table.source for column in series.columns if column.currency}
    if len(currencies) > 1:
        found = listing([f"{currency} in {source}" for currency, source in currencies.items()])
        raise InputError(f"The price files are in different currencies: {found}. Give files in one currency.")
    own = series.currency
    if own and pool and own != pool and not ("$" in (own, pool) and (own + pool).count("D") == 1):
        log.warning(
            f"{series.source}: {series.extracts[0].series} is in {own}, and the power price in "
            f"{pool}. Currencies are not converted, so give both in one."
        )


def check_prices(series: Series) -> None:
    """Of the power price, in a history or a forecast."""
    filled = [extract for extract in series.extracts if len(extract.rows)]
    unstated = [extract.values for extract in filled if extract.column.unit is None]
    if unstated and 0 < np.quantile(np.abs(np.concatenate(unstated)), 0.95) < 2:
        log.warning(
            f"{series.source} states no unit, and its prices are so low that they may be per kWh. "
            "If so, put the unit in the column's name, as in 'price (EUR/kWh)'."
        )
    for extract in filled:
        column = extract.column
        is_per_kwh = column.unit and column.unit.factor >= 1000 and column.currency in _STRONG_CURRENCIES
        if is_per_kwh and (usual := np.median(extract.values)) > _HIGHEST_USUAL:
            log.warning(
                f"{column.table.source}: read per kWh, its usual price is {usual:,.0f} per MWh. If it is in "
                "cents or per MWh, say so in the column's name, as in 'price (cent/kWh)'."
            )
            break


def check_size(name: str, series: Series, plant: Plant, prices: Record) -> None:
    """Of any series but the power price."""
    values, said, capacity = series.values, f"{series.source}: {name}", plant.capacities().get(name)
    if not len(values):
        return
    is_power, is_fuel, is_reserve = (series.quantity is each for each in (POWER, FUEL_PRICE, RESERVE_PRICE))
    if (is_power or is_fuel or is_reserve) and -values[values < 0].sum() > 9 * values[values > 0].sum():
        counted = "counts as 0" if capacity is not None else "is used with that sign"
        log.warning(
            f"{said} is almost always below 0, down to {values.min():,.4g}, and {counted}. If the file "
            "counts in the other direction, as some meters do, change its sign."
        )
        return
    if capacity is not None:
        _check_output(said, series, capacity)
    elif is_power:
        _check_load(said, series, plant)
    elif is_fuel or is_reserve:
        own, pool = float(np.median(values)), float(np.median(np.abs(prices.values)))
        if pool and (own > 2 * UNLIKE * pool or (is_fuel and 0 < 1.5 * UNLIKE * own < pool)):
            log.warning(
                f"{said} is usually {own:,.4g} {series.quantity.unit}, beside a power price of {pool:,.4g}. "
                f"Check its unit, and name it in the header, as in '({'ct/kWh' if is_fuel else 'EUR/MW/h'})'."
            )
    if is_reserve:
        _check_blocks(said, series, [use.reserve_block_h or 0 for use in plant.uses_of(name)])
    # No fuel is free, and a meter that truly runs backwards does so by more than one amount.
    codes = np.unique(values[values <= 0] if is_fuel else values[values < 0])
    is_code = len(codes) == 1 and values.max() > 0 and (is_fuel or np.sum(values == codes[0]) > 1)
    if is_code and (is_fuel or is_reserve or (is_power and capacity is None)):
        log.warning(
            f"{said} is {codes[0]:g} in some rows, and is used so. If that stands for no value, empty those "
            "cells."
        )


def within_capacity(values: Floats, most: float | None, name: str, source: str) -> Floats:
    """Output from 0 to the farms' capacity. Far more is another plant's, or in another unit."""
    given = values[~np.isnan(values)]
    if most is None or not len(given):
        return values
    fault = f"{source}: {name} reaches {given.max():g} MW, and the farms' capacity_mw is {most:g}."
    if np.mean(given > 1.5 * most) > 0.01:
        raise InputError(
            f"{fault} Give this plant's own output, name its unit in the header, as in 'kW', or correct "
            "capacity_mw."
        )
    if given.max() > 1.05 * most:
        log.warning(f"{fault} More counts as that.")
    return np.clip(values, 0, most)


def check_speeds(series: Series) -> None:
    speeds, source = series.values, series.source
    if series.states_unit or not len(speeds):
        return
    if 0 < speeds.max() <= 1:
        log.warning(
            f"{source} states no unit, and no value is above 1. If these are shares of capacity, give "
            "speeds instead, or give the output in MW as Data.history."
        )
    if speeds.mean() > (11.0 if len(series.members) == 1 else 15.0):  # a stormy site, or a stormy week
        log.warning(
            f"{source} states no unit, and its mean of {speeds.mean():.1f} is high for m/s. "
            "If it is in km/h or knots, say so in the header, as in 'member1 (km/h)'."
        )


def _check_output(said: str, series: Series, capacity: float) -> None:
    highest, days = series.values.max(), max(m.lengths.sum() for m in series.members.values()) / DAY
    # Over a week a farm nears its capacity. In one day it may truly give next to nothing.
    least = capacity * (0.05 if days >= 7 else 0.0011)
    is_large = capacity >= 4 if days >= 7 else (capacity >= 20 and not series.states_unit)
    are_shares = 0.5 < highest <= 1 and is_large
    if 0 < highest < least or are_shares or (highest == 0 and days >= 7):
        cause = (
            "If these are shares of capacity, multiply them by it." if 0.3 < highest <= 1 else _NAME_THE_UNIT
        )
        log.warning(
            f"{said} reaches only {highest:.4g} MW, and the farms' capacity_mw is {capacity:g}. {cause}"
        )


def _check_load(said: str, series: Series, plant: Plant) -> None:
    usual, limit = float(np.mean(np.abs(series.values))), plant.grid.import_limit_mw if plant.grid else None
    size = sum(getattr(asset, key, 0) or 0 for asset in plant.assets for key in _SIZE_KEYS)
    if limit is not None and usual > size + limit:
        beside = f"more than the plant's {size:g} MW and import_limit_mw of {limit:g} can serve"
    elif size and not size / _FAR / 2 < usual < size * _FAR and usual:
        beside = f"beside assets of {size:g} MW"
    elif usual > _LARGEST_LOAD_MW and not series.states_unit:
        beside = "since its column names no unit"
    else:
        return
    log.warning(f"{said} averages {usual:,.4g} MW, {beside}. {_NAME_THE_UNIT}")


def _check_blocks(said: str, series: Series, block_hours: list[int]) -> None:
    if not any(column.unit and "block" in column.unit.name for column in series.columns):
        return
    row_h = np.median(np.concatenate([member.lengths for member in series.members.values()])) / HOUR
    if longer := [hours for hours in block_hours if hours > row_h]:
        log.warning(
            f"{said} is per block, and each row of {row_h:g} h is taken as a block of its own. If the price "
            f"is for all of the reserve's {longer[0]:g} hours, name it like 'EUR/MW/{longer[0]:g}h'."
        )
