"""From the data options to the scenarios of the planned week.

The readers and the models are imported where they are used, so that the paper week starts at once.
"""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.data_options import DEFAULT_HOURS, Data, Tabular
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.settings import check_settings
from vpp_mpisppy.readers.tables.stamps import HOUR
from vpp_mpisppy.readers.time import clock as clocks
from vpp_mpisppy.readers.time.start import offset_in, parse_start
from vpp_mpisppy.readers.week import Week
from vpp_mpisppy.series import WIND_MW, WIND_SPEED, ScenarioSource
from vpp_mpisppy.uncertainty import paper_week
from vpp_mpisppy.uncertainty.given import (
    AdjustedScenarios,
    ListedScenarios,
    ResampledScenarios,
    mean_price,
    shift_to,
)
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios


def load_week(data: Data, plant: Plant | None = None) -> Week:
    """Read the files, and fit the models of the price and of the series that the plant needs."""
    plant = plant or Plant()
    if data.prices is not None:
        return _fitted_week(data, plant)
    check_settings(data, plant.needs())
    return _paper_week(data, plant) if data.scenarios is None else _listed_week(data.scenarios, data, plant)


def _fitted_week(data: Data, plant: Plant) -> Week:
    from vpp_mpisppy.readers.inputs import read_market

    market = read_market(data, plant)
    if data.start is None:
        start = market.default_start(data.known_hours)
    else:
        start = dt.datetime.fromtimestamp(parse_start(data.start, market.zone, data.date_order), market.zone)
    hours = data.hours or DEFAULT_HOURS
    return market.week(start, hours, known_hours=data.known_hours, forward_price=data.forward_price)


def _paper_week(data: Data, plant: Plant) -> Week:
    models = paper_week.paper_week(data.hours or DEFAULT_HOURS)
    files, forecasts = [], {}
    if data.wind is not None:
        from vpp_mpisppy.readers.wind import read_wind
        from vpp_mpisppy.readers.wind.members import wind_model

        zone = ZoneInfo("Europe/Madrid")
        planned = int(paper_week.START.timestamp()) + HOUR * np.arange(models.horizon.hours)
        log.info(
            f"No Data.prices: the paper week's prices and dates are used, {clocks.show_hours(planned, zone)}."
        )
        clock = clocks.clock_option(data.timezone) or clocks.Clock(zone, "the paper week's clock")
        speeds = read_wind(data.wind, data, clock)
        wind, members = wind_model(speeds, planned, clock.zone, data)
        files, forecasts = speeds.paths, {WIND_SPEED: members}
        models = ModelledScenarios(models.price, wind, paper_week.START)
    source: ScenarioSource = models
    if data.step != 60:
        log.info(f"The paper week is hourly, so each hour's values hold in its steps of {data.step} minutes.")
        source = AdjustedScenarios(models, data.step)
    if data.forward_price is not None:
        shift = data.forward_price - float(mean_price(models).mean())
        log.info(f"The paper week's prices are moved by {shift:+,.2f} to Data.forward_price.")
        source = AdjustedScenarios(models, data.step, shift)
    return Week(
        source=source,
        currency="EUR",
        fits=models.facts,
        price_link=False if WIND_MW in plant.needs() else None,
        forward_price=data.forward_price,
        files=files,
        forecasts=forecasts,
    )


def _listed_week(table: Tabular, data: Data, plant: Plant) -> Week:
    from vpp_mpisppy.readers.quantities import quantities_of
    from vpp_mpisppy.readers.scenarios import read_scenarios

    (source,) = data.tables("scenarios")
    listed = read_scenarios(table, quantities_of(plant), data)
    if data.start is not None:
        listed = replace(listed, horizon=replace(listed.horizon, start=_first_hour(data.start, data)))
    for name, most in plant.capacities().items():
        if listed[name].max() > most * (1 + 1e-6):
            log.warning(
                f"{source}: {name} reaches {listed[name].max():g}, above the farms' {most:g} MW. "
                "It is used as it is. Check that it is in MW, and for this plant."
            )
    listed = _with_what_is_known(listed, data, source)
    return Week(
        source=ResampledScenarios(listed),
        listed=listed,
        known_hours=data.known_hours,
        forward_price=data.forward_price,
        files=data.paths("scenarios"),
    )


def _with_what_is_known(listed: ListedScenarios, data: Data, source: str) -> ListedScenarios:
    horizon = listed.horizon
    known = data.known_hours * horizon.steps_per_hour
    if known > horizon.steps:
        raise InputError(
            f"{source} has {horizon.hours} hours, fewer than Data(known_hours={data.known_hours})."
        )
    if (differs := np.ptp(listed.price[:, :known], axis=0) > 0).any():
        hour = differs.argmax() // horizon.steps_per_hour + 1
        raise InputError(
            f"{source}: the scenarios' prices differ in hour {hour}, which "
            f"Data(known_hours={data.known_hours}) says is certain. Give fewer hours, or one price in them."
        )
    if data.forward_price is None:
        return listed
    if known == horizon.steps:
        log.warning("Every planned price is known, so Data.forward_price changes none.")
        return listed
    shift = shift_to(data.forward_price, listed.mean().price[0], known)
    log.info(f"{source}: uncertain prices are moved by {shift:+,.2f} to Data.forward_price.")
    price = listed.price + shift * (np.arange(horizon.steps) >= known)
    return replace(listed, series={**listed.series, "price": price})


def _first_hour(start: str | dt.date, data: Data) -> dt.datetime:
    """Scenarios carry no dates, so Data.start only names their hours."""
    clock, offset = clocks.clock_option(data.timezone), offset_in(start, data.date_order)
    clock = clock or clocks.clock_named_in(str(getattr(start, "tzinfo", "")), "from the start")
    if clock is None and offset is None:
        log.warning(
            "Data.start has no offset and there is no Data.timezone, so the hours are labelled in UTC."
        )
    zone = clock.zone if clock else clocks.fixed_zone(offset or 0)
    return dt.datetime.fromtimestamp(parse_start(start, zone, data.date_order), zone)
