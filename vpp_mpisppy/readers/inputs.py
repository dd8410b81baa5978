"""Every series that the data options give for a plant, read and checked."""

import datetime as dt
from pathlib import Path

from vpp_mpisppy.data_options import Data, Tabular, named_tables
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers import sanity
from vpp_mpisppy.readers.farm_output import scaled_to_farms
from vpp_mpisppy.readers.market import Market
from vpp_mpisppy.readers.named import SOLAR_MW, read_named
from vpp_mpisppy.readers.prices import Prices, read_prices
from vpp_mpisppy.readers.quantities import POWER_PRICE, quantities_of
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
    prices = read_prices(data)
    if data.history is not None and not plant.needs():
        log.warning("The plant needs no series but the price, so Data.history is not used.")
    paths = list(prices.paths)
    history = _named("history", plant, data, prices, paths)
    forecasts = _named("forecast", plant, data, prices, paths)
    if data.solar is not None:
        solar, files = read_solar(data.solar, data, plant, prices.clock)
        option, home = ("Data.forecast", forecasts) if len(solar.members) > 1 else ("Data.history", history)
        if SOLAR_MW in home:
            raise InputError(f"Both Data.solar and {option} give {SOLAR_MW}. Leave one out.")
        sanity.check_size(SOLAR_MW, solar, plant, prices.record)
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
    log.info("Forward prices from " + found[PRICE].understood())
    sanity.check_prices(found[PRICE])
    record = found[PRICE].members[""].before()
    times = (dt.datetime.fromtimestamp(instant, market.zone) for instant in record.instants.tolist())
    return dict(zip(times, record.values.tolist(), strict=True))


def _named(role: str, plant: Plant, data: Data, prices: Prices, paths: list[Path]) -> dict[str, Series]:
    """The series in Data.history or Data.forecast. The files that were read are added to `paths`."""
    sought = ({PRICE: POWER_PRICE} if role == "forecast" else {}) | quantities_of(plant)
    if not sought or not data.tables(role):
        return {}
    found, files = read_named(data.tables(role), sought, data, prices.clock, role)
    paths += files
    for name, series in found.items():
        remarks = []
        if name in plant.capacities():
            found[name], how = scaled_to_farms(series, plant, name)
            remarks.append(how)
        log.info(f"{role.capitalize()} of {name} from " + found[name].understood(*remarks))
        sanity.check_currency(series, prices.currency)
        if name == PRICE:
            sanity.check_prices(series)
        else:
            sanity.check_size(name, found[name], plant, prices.record)
    return {name: series for name, series in found.items() if len(series.values) or role != "history"}
