"""Parts of a series that were not measured draw a warning, whichever series it is."""

import numpy as np
import pandas as pd
import pytest
from input_files import FARM, burner, warnings_in

from vpp_mpisppy import Battery, Data, Load, Plant, Reserve, Solar
from vpp_mpisppy.readers.load import load_week

TIMES = pd.date_range("2024-06-03", periods=8 * 168, freq="h", tz="Europe/Berlin", name="time")
PLANNED = TIMES[:72] + pd.Timedelta(weeks=8)
NOISE = np.random.default_rng(0).normal(size=len(TIMES))
ORDINARY = pd.DataFrame(
    {
        "price": 60 + 20 * np.sin(TIMES.hour * np.pi / 12) + 3 * NOISE,
        "load_mw": 3 + NOISE / 10,
        "wind_mw": np.clip(12 + 3 * NOISE, 0, 30),
        "solar_mw": np.maximum(-np.cos((TIMES.hour - 1) * np.pi / 12), 0) * (7 + NOISE / 2),
        "gas": np.repeat(35 + NOISE[:56], 24),
        "up": 12 + NOISE,
    },
    TIMES,
)
STORE = {"power_mw": 5, "energy_mwh": 10, "initial_mwh": 5, "final_mwh": 5}
PLANT = Plant(
    [
        Load(),
        FARM,
        Solar(capacity_mw=10),
        *burner().assets,
        Battery(name="b", charge_efficiency=1, discharge_efficiency=1, **STORE),
        Reserve(asset="b", direction="up", block_h=4, max_mw=5, series="up"),
    ]
)


def warned(caplog, table=ORDINARY, **options):
    load_week(Data(prices=table["price"], history=table.drop(columns="price"), hours=72, **options), PLANT)
    return warnings_in(caplog)


def changed(name, hours, change):
    values = ORDINARY[name].to_numpy().copy()
    values[hours] = change(values[hours])
    return ORDINARY.assign(**{name: values})


@pytest.mark.parametrize("name", ["price", "load_mw", "wind_mw", "up"])
@pytest.mark.parametrize(
    ("hours", "change", "warning"),
    [
        (slice(-48, None), lambda old: 0, "ends in 48 hours of zeros, from 2024-07-27 00:00"),
        (slice(-96, -48), lambda old: 4, "stays at 4 for 48 hours from 2024-07-25 00:00"),
        (slice(-48, None), lambda old: np.tile(old[:24], 2), "ends in 24 hours, from 2024-07-28 00:00, that"),
        (slice(-168, None), lambda old: old / 1000, "in the week from 2024-07-22 00:00"),
        (slice(0, 336), lambda old: old / 1000, "in the week from 2024-06-10 00:00"),
    ],
)
def test_a_part_that_was_not_measured_is_named(name, hours, change, warning, caplog):
    (line,) = (line for line in warned(caplog, changed(name, hours, change)).splitlines() if warning in line)
    assert line.startswith(f"Data.{'prices' if name == 'price' else 'history'}: {name} ")


@pytest.mark.parametrize("options", [{}, {"price_model": "arima"}, {"step": 15}])
@pytest.mark.parametrize(
    ("name", "hours", "change", "warning"),
    [
        ("gas", slice(-24, None), lambda old: old / 10, "in the day from 2024-07-28 00:00"),
        ("load_mw", slice(-168, None), lambda old: old / 4, "Check that the unit"),
        ("solar_mw", slice(None), lambda old: np.roll(old, 10), "solar_mw is highest at about 23:00"),
        ("price", slice(-24, None), lambda old: 0, "ends in 24 hours of zeros, from 2024-07-28 00:00"),
        ("price", slice(-200, None), lambda old: old / 10, "Check that the unit"),
        ("price", slice(None), lambda old: np.repeat([41, 0], [len(old) - 24, 24]), "24 hours of zeros"),
        ("price", slice(None), lambda old: 41, "every price is 41, so the scenarios hold no price risk"),
    ],
)
def test_each_kind_has_signs_of_its_own(name, hours, change, warning, options, caplog):
    assert warning in warned(caplog, changed(name, hours, change), **options)


def test_a_sites_habits_draw_no_warning(caplog):
    is_idle = TIMES.day_of_week >= 5
    monthly = 30.0 + TIMES.month
    assert not warned(caplog, ORDINARY.assign(load_mw=ORDINARY["load_mw"].mask(is_idle, 0), gas=monthly))
    assert not warned(
        caplog, ORDINARY.assign(load_mw=2.0 + TIMES.hour % 7, up=np.where(TIMES.month < 7, 9, 11))
    )


@pytest.mark.parametrize(
    ("name", "values", "warning"),
    [
        ("price", np.append(60 + NOISE[:24], np.zeros(48)), "ends in 48 hours of zeros, from 2024-07-30"),
        ("load_mw", np.append(3 + NOISE[:24] / 9, np.zeros(48)), "ends in 48 hours of zeros"),
        ("price", np.append(60_000, 60 + NOISE[:71]), "row 0: 'price' reads 60,000 per MWh"),
        ("wind_mw", 0.6 + NOISE[:72] / 10, "If these are shares of capacity"),
        ("gas", 45.0, "to 45, but not the power price"),
    ],
)
def test_a_forecast_is_checked_too(name, values, warning, caplog):
    forecast = pd.DataFrame({name.removesuffix("_mw"): values}, PLANNED)
    assert warning in warned(caplog, forecast=forecast)


@pytest.mark.parametrize("options", [{"slopes": {"gas": 2}}, {"slopes": {"gas": 0}}, {"forward_price": 80}])
def test_a_fuel_forecast_draws_no_warning_once_the_user_has_spoken_of_the_price(options, caplog):
    assert not warned(caplog, forecast=pd.DataFrame({"gas": 45.0}, PLANNED), **options)


def test_an_empty_column_of_a_forecast_is_named(caplog):
    forecast = pd.DataFrame({"load_mw": 3.0, "price": np.nan}, PLANNED)
    assert "Data.forecast has no price in the planned hours" in warned(caplog, forecast=forecast)
