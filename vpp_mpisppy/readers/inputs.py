"""Every series that the data options give for a plant, read and checked."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

from vpp_mpisppy.data_options import Data, Tabular, named_tables
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers import sanity
from vpp_mpisppy.readers.farm_output import scaled_to_farms
from vpp_mpisppy.readers.market import Market
from vpp_mpisppy.readers.named import SOLAR_MW, lacking, read_named
from vpp_mpisppy.readers.needs import Need, needs_of
from vpp_mpisppy.readers.prices import Prices, read_prices
from vpp_mpisppy.readers.quantities import POWER_PRICE
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.settings import check_settings
from vpp_mpisppy.readers.solar import read_solar
from vpp_mpisppy.readers.wind import read_wind
from vpp_mpisppy.series import PRICE, WIND_MW


def read_market(data: Data, plant: Plant) -> Market:
    """Of the options, `start`, `hours`, `known_hours` and `forward_price` are left to `Market.week`."""
    if data.prices is None:
        raise InputError("Past weeks need a price history. Give Data.prices.")
    check_settings(data, plant.needs())
    prices, needs = read_prices(data), needs_of(plant)
    if data.history is not None and not needs:
        log.warning("The plant needs no series but the price, so Data.history is not used.")
    paths = list(prices.paths)
    history = _named("history", needs, data, prices, paths)
    forecasts = _named("forecast", needs, data, prices, paths)
    if data.solar is not None:
        solar, files = read_solar(data.solar, data, needs[SOLAR_MW], prices.clock)
        option, home = ("Data.forecast", forecasts) if len(solar.members) > 1 else ("Data.history", history)
        if SOLAR_MW in home:
            raise InputError(f"Both Data.solar and {option} give {SOLAR_MW}. Leave one out.")
        sanity.check_size(SOLAR_MW, solar, needs[SOLAR_MW], prices.record)
        home[SOLAR_MW] = solar
        paths += files
    wind = None
    if data.wind is not None:
        wind = read_wind(data.wind, data, prices.clock)
        paths += wind.paths
        if wind.measured and WIND_MW in history:
            log.warning("Data.history gives the farms' own output, so the speeds in Data.wind are not used.")
            wind = None
    return Market(
        data,
        plant,
        prices,
        {name: record for name, series in history.items() for record in series.members.values()},
        {name: series.members for name, series in forecasts.items()},
        wind,
        list(dict.fromkeys(paths)),
    )


def read_forwards(table: Tabular, market: Market) -> dict[dt.datetime, float]:
    """The forward price of the week that begins at each time."""
    tables = named_tables(table, "forwards")
    found, _ = read_named(tables, {PRICE: POWER_PRICE}, market.data, market.prices.clock, "forwards")
    log.info("Forward prices from " + found.series[PRICE].understood())
    sanity.check_prices(found.series[PRICE])
    record = found.series[PRICE].members[""].before()
    times = (dt.datetime.fromtimestamp(instant, market.zone) for instant in record.instants.tolist())
    return dict(zip(times, record.values.tolist(), strict=True))


def _named(
    role: str, needs: Mapping[str, Need], data: Data, prices: Prices, paths: list[Path]
) -> dict[str, Series]:
    """The series in Data.history or Data.forecast. The files that were read are added to `paths`."""
    sought = {PRICE: POWER_PRICE} if role == "forecast" else {}
    sought |= {name: need.quantity for name, need in needs.items()}
    if not sought or not data.tables(role):
        return {}
    found, unused = read_named(data.tables(role), sought, data, prices.clock, role)
    paths += found.paths
    given = {*found.series, *(f"{kind}_mw" for kind in ("wind", "solar") if data.tables(kind))}
    for table in unused:
        if missing := [name for name in sought if name not in given]:
            log.warning(lacking(table, missing))
        else:
            log.info(f"{table.source} adds nothing to the {role}. Its columns are {table.column_listing()}.")
    checked = {}
    for name, series in found.series.items():
        need, remarks = needs.get(name), []
        if need and need.farm_sizes:
            series, how = scaled_to_farms(series, need)
            remarks.append(how)
        log.info(f"{role.capitalize()} of {name} from " + series.understood(*remarks))
        sanity.check_currency(series, prices.currency)
        if need is None:
            sanity.check_prices(series)
        else:
            sanity.check_size(name, series, need, prices.record)
        if len(series.values) or role != "history":
            checked[name] = series
    return checked
