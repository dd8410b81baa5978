"""Whatever one reader knows holds for every series: units, clocks, codes, spacing and layout."""

import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from input_files import FARM, burner, warnings_in, write

from vpp_mpisppy import Battery, Data, Grid, InputError, Load, Plant, Reserve, Solar
from vpp_mpisppy.readers.inputs import read_market
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.samples import Sample

BERLIN = "Europe/Berlin"
TIMES = pd.date_range("2025-01-06", "2025-02-03", freq="h", tz=BERLIN, inclusive="left", name="time")
PLANNED = pd.date_range("2025-02-03", periods=24, freq="h", tz=BERLIN, name="time")
DAYS = pd.Index(TIMES[::24].strftime("%F"), name="date")
NOISE = np.random.default_rng(0).normal(size=len(TIMES))
PRICES = pd.Series(60 + 20 * np.sin(TIMES.hour * np.pi / 12) + NOISE, TIMES, name="price")
SITE, WINDY, SUNNY = Plant([Load()]), Plant([FARM]), Plant([Solar(capacity_mw=10)])
BATTERY = Battery(
    name="b",
    power_mw=10,
    energy_mwh=20,
    initial_mwh=10,
    final_mwh=10,
    charge_efficiency=1,
    discharge_efficiency=1,
)
SELLS_RESERVE = Plant([BATTERY, Reserve(asset="b", direction="up", block_h=4, max_mw=5, series="up")])


def read(plant, table, name=None, **options):
    """The series in each hour of the history."""
    market = read_market(Data(prices=PRICES, history=table, **options), plant)
    return market.history[name or plant.needs()[0]].in_steps(int(TIMES[0].timestamp()), len(TIMES))


def means(plant, name, hours=24, **options):
    week = load_week(Data(**{"prices": PRICES, "hours": hours} | options), plant)
    return week.source.draw(Sample(0, 512, sobol=True), range(512))[name].mean(axis=0)


def column(title, values, index=TIMES):
    return pd.DataFrame({title: values}, index)


# For each series: its plant, the words that name it, and units with what 1 of ours is in each.
POWER_UNITS = [("MW", 1), ("kW", 1e3), ("kWe", 1e3), ("W", 1e6), ("GW", 1e-3), ("kWh/h", 1e3), ("kWh", 1e3)]
SERIES = {
    "price": (Plant(), ["price", "Spot price"], [("EUR/MWh", 1), ("ct/kWh", 0.1), ("EUR/kWh", 1e-3)]),
    "load_mw": (SITE, ["load", "Demand", "load_mw"], [*POWER_UNITS, ("MWh", 1)]),
    "wind_mw": (WINDY, ["wind", "Wind output"], POWER_UNITS),
    "solar_mw": (SUNNY, ["PV", "solar"], POWER_UNITS),
    "gas": (burner(), ["gas", "Gas price"], [("EUR/MWh", 1), ("ct/kWh", 0.1), ("EUR/GJ", 1 / 3.6)]),
    "up": (SELLS_RESERVE, ["up"], [("EUR/MW/h", 1), ("EUR/kW/h", 1e-3), ("EUR/MW per block", 1)]),
    "wind_speed_ms": (WINDY, ["wind speed"], [("m/s", 1), ("km/h", 3.6), ("knots", 3600 / 1852)]),
}


@settings(max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    name=st.sampled_from(sorted(SERIES)),
    first=st.sampled_from(["2025-01-13", "2025-03-29", "2025-10-25"]),
    minutes=st.sampled_from([60, 30, 15, 10]),
    clock=st.sampled_from(["offsets", "utc", "local", "cells", "ends"]),
    layout=st.sampled_from(["plain", "european", "unit row", "unit column", "reversed", "files", "pandas"]),
    role=st.sampled_from(["history", "forecast"]),
    data=st.data(),
)
def test_a_series_is_read_the_same_however_it_is_written(
    tmp_path_factory, name, first, minutes, clock, layout, role, data
):
    plant, labels, units = SERIES[name]
    label, (unit, factor) = data.draw(st.sampled_from(labels)), data.draw(st.sampled_from(units))
    hourly = np.random.default_rng(data.draw(st.integers(0, 99))).uniform(2, 9, 72).round(2)
    times = pd.date_range(first, periods=72 * 60 // minutes, freq=f"{minutes}min", tz=BERLIN)
    is_total = unit.endswith(("Wh", "block")) and "/" not in unit.removeprefix("EUR/MW per")
    values = np.repeat(hourly, 60 // minutes) * factor * (minutes / 60 if is_total else 1)
    header, stamps = {
        "offsets": ("time", [time.isoformat() for time in times]),
        "utc": ("time (UTC)", times.tz_convert("UTC").strftime("%F %R")),
        "local": ("time (CET/CEST)", times.strftime("%d.%m.%Y %R")),
        "cells": ("time", times.tz_convert("UTC").strftime("%F %R (UTC)")),
        "ends": ("period end (UTC)", (times + times.freq).tz_convert("UTC").strftime("%F %R")),
    }[clock]
    table = pd.DataFrame({header: list(stamps), f"{label} ({unit})": values})
    if layout in ("unit row", "unit column"):
        table.columns = [header, label]
        if layout == "unit row":
            table = pd.concat([pd.DataFrame({header: [""], label: [unit]}), table])
        else:
            table["unit"] = unit
    folder = tmp_path_factory.mktemp("series")
    given_as = table if layout == "pandas" else folder if layout == "files" else folder / "a.csv"
    style = {"sep": ";", "decimal": ","} if layout == "european" else {}
    parts = [table[: len(table) // 6], table[len(table) // 6 :]] if layout == "files" else [table]
    for file, part in zip("ab", parts, strict=False):
        part[:: -1 if layout == "reversed" else 1].to_csv(
            folder / f"{file}.csv", index=False, float_format="%.9f", **style
        )
    role = "wind" if name == "wind_speed_ms" else "prices" if (name, role) == ("price", "history") else role
    market = read_market(Data(**{"prices": PRICES, role: given_as}), plant)
    record = {
        "prices": lambda: market.prices.record,
        "history": lambda: market.history[name],
        "forecast": lambda: market.forecasts[name][""],
        "wind": lambda: market.wind.measured,
    }[role]()
    assert record.in_steps(int(times[0].timestamp()), 72) == pytest.approx(hourly, rel=1e-5)


@pytest.mark.parametrize(
    ("plant", "title", "value", "wanted"),
    [
        (burner(), "gas (ct/kWh)", 4, 40),
        (burner(), "gas_eur_mwh", 40, 40),
        (burner(), "Gas price (p/therm)", 100, 1 / 0.0293071),
        (burner(), "gas ($/MMBtu)", 10, 10 / 0.293071),
        (burner(7.5), "gas ($/MMBtu)", 10, 10),  # the heat rate counts MMBtu
        (SELLS_RESERVE, "up [(EUR/MW)/h]", 9, 9),
        (SELLS_RESERVE, "up (EUR/MW/day)", 48, 2),
        (SELLS_RESERVE, "up (EUR/MW/half hour)", 6, 12),
        (burner(), "gas p/therm", 100, 1 / 0.0293071),
        (burner(), "gas (Cent je kWh)", 4, 40),
        (SITE, "Load in kW", 4000, 4),
        (SITE, "load (kWh/15min)", 500, 2),
        (SITE, "load (кВт)", 4000, 4),
        (SITE, "Load (K W)", 4000, 4),
        (SITE, "load (kW) kW", 4000, 4),
        (SUNNY, "Solar  - Actual Aggregated [MW]", 4, 4),
        (burner(), "gas (TTF D/A)", 30, 30),
        (Plant([Load(series="site")]), "site (kWe)", 4000, 4),
    ],
)
def test_a_unit_in_the_header_is_converted(plant, title, value, wanted):
    assert read(plant, column(title, value)) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("plant", "title", "cause"),
    [
        (SITE, "load_mw (kVA)", "'kVA', which is not in MW or kW"),
        (SITE, "load (A)", "'A'"),
        (SITE, "load (100 kW)", "100 kW"),
        (SITE, "load (BTU/h)", "BTU/h"),
        (WINDY, "wind (%)", "'%'"),
        (WINDY, "wind (p.u.)", "p.u."),
        (SUNNY, "pv (kW/kWp)", "kW/kWp"),
        (burner(), "gas (EUR/m3)", "not a price per MWh of fuel"),
        (burner(), "gas (kEUR/MWh)", "kEUR/MWh"),
        (burner(), "gas_usd_mcf", "'usd mcf'"),
        (SITE, "load kVA", "'kva'"),
        (SELLS_RESERVE, "up (EUR/MW/shift)", "'EUR/MW/shift'"),
    ],
)
def test_any_other_unit_is_refused_by_name(plant, title, cause):
    with pytest.raises(InputError, match=cause):
        read(plant, column(title, 1.0))


def test_a_reserve_price_per_mw_must_say_for_how_long():
    assert read(SELLS_RESERVE, column("up (EUR/MW per block)", 80, TIMES[::4])) == pytest.approx(20)
    with pytest.raises(InputError, match="each hour, or for all of a row's 4 hours"):
        read(SELLS_RESERVE, column("up [EUR/MW]", 80, TIMES[::4]))


def test_a_unit_may_stand_in_the_title(tmp_path):
    for title in ("Unit: kW", "Site of 5 MW; all values in kW"):
        path = write(tmp_path, [title, "time,load", *(f"{time.isoformat()},300" for time in TIMES)])
        assert read(SITE, path) == pytest.approx(0.3)


def test_days_by_hours_and_series_one_under_another(tmp_path):
    hours = ",".join(f"{hour:02}:00 (kW)" for hour in range(24))
    rows = [day + "".join(f",{100 * (hour % 5)}" for hour in range(24)) for day in DAYS]
    assert read(SITE, write(tmp_path, [f"date,{hours}", *rows])) == pytest.approx(TIMES.hour % 5 / 10)
    long = pd.concat(
        pd.DataFrame({"series": name, "value": value, "unit": unit}, TIMES)
        for name, value, unit in [("load", 300, "kW"), ("gas", 4, "ct/kWh"), ("other", 1, "°C")]
    )
    plant = Plant([Load(), *burner().assets])
    assert [read(plant, long, name).mean() for name in ("load_mw", "gas")] == pytest.approx([0.3, 40])


def test_zones_one_under_another_are_chosen_or_listed():
    table = pd.concat(
        pd.DataFrame({"area": area, "load_mw": mw}, TIMES) for area, mw in [("DK1", 3), ("DK2", 4)]
    )
    assert read(SITE, table, zone="DK2") == pytest.approx(4)
    with pytest.raises(InputError, match=r"'DK1', 'DK2'\. Choose one with Data.zone"):
        read(SITE, table)


def test_stations_one_under_another_are_chosen_or_listed():
    table = pd.concat(
        pd.DataFrame({"NUM_POSTE": number, "NOM_USUEL": name, "wind speed (m/s)": speed}, TIMES)
        for number, name, speed in [(99001001, "ALPHA", 5.0), (99002001, "BETA", 8.0)]
    )
    for choice in ("beta", "99002001", "BETA, wind speed"):
        assert set(
            read_market(Data(prices=PRICES, wind=table, wind_column=choice), WINDY).wind.measured.values
        ) == {8}
    with pytest.raises(InputError, match=r"'ALPHA', 'BETA'\. Choose one with Data.wind_column"):
        read_market(Data(prices=PRICES, wind=table), WINDY)


def test_a_code_for_a_missing_value_is_none_in_any_series(caplog):
    gas = column("gas", np.where(np.arange(28) == 27, -999, 35.0), DAYS)
    assert read(burner(), gas) == pytest.approx(35)
    assert "-999 is read as no value" in warnings_in(caplog)
    forecast = column("price", [-9999, *[60] * 23], PLANNED)
    assert means(Plant(), "price", forecast=forecast)[0] == pytest.approx(60, abs=15)
    floor = PRICES.copy()
    floor.iloc[[5, 6]] = -1000, -999  # a market's floor, and a price beside it
    assert read_market(Data(prices=floor), Plant()).prices.record.values[6] == -999


def test_a_wild_reading_is_left_out_and_named(caplog):
    load = column("load (kW)", np.where(np.arange(len(TIMES)) == 400, 61234, 200 + NOISE))
    assert means(SITE, "load_mw", history=load) == pytest.approx(0.2, abs=0.002)
    assert "row 400: 'load (kW)' reads 61.234 MW" in warnings_in(caplog)


def test_a_register_gives_its_rises(caplog):
    energy = 200 + 50 * np.sin(np.arange(len(TIMES)))
    register = column("load (kWh)", 50_000 + np.cumsum(energy) - energy)
    assert read(SITE, register)[:-1] == pytest.approx(energy[:-1] / 1000)
    assert "read as a meter's register" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("plant", "table", "warning"),
    [
        (SITE, column("load_mw", -2 + NOISE / 10), "almost always below 0"),
        (WINDY, column("wind_mw", -9 + NOISE), "below 0, down to"),
        (WINDY, column("wind_mw", 0.009 + NOISE / 1000), "reaches only 0.01"),
        (SUNNY, column("pv", TIMES.hour / 25 * (TIMES.hour % 2)), "shares of capacity"),
        (SUNNY, column("pv (kWh)", 100.0 * (TIMES.hour + 1)), "only rises, but for 27 of its rows"),
        (SITE, column("load (kWh)", np.arange(672) % 500 * 200 + 9e4), "as a meter's register does"),
        (SITE, column("load", np.where(TIMES.day == 9, -99, 3 + NOISE / 9)), "-99 is read as no value"),
        (burner(), column("gas", [32] * 26 + [200] * 2, DAYS), "reads 200 per MWh, like 1 more"),
        (burner(), column("gas", [32] * 26 + [0] * 2, DAYS), "is 0 in some rows"),
        (SITE, column("load", 4000 + NOISE), "names no unit"),
        (Plant([Load(), BATTERY]), column("load_mw", 4000 + NOISE), "beside assets of 10 MW"),
        (
            Plant([Load()], grid=Grid(import_limit_mw=5)),
            column("load_mw", 40 + NOISE),
            "import_limit_mw of 5",
        ),
        (burner(), column("gas", [32] * 26 + [-1] * 2, DAYS), "is -1 in some rows"),
        (SITE, column("load", np.where(TIMES.day == 9, -1, 3 + NOISE / 9)), "is -1 in some rows"),
        (SITE, column("load", np.where(TIMES.day == 9, 99.99, 3 + NOISE / 9)), "99.99 MW, like 23 more"),
        (SELLS_RESERVE, column("up", np.where(TIMES.day == 9, 12e3, 12 + NOISE)), "reads 12,000 per MW"),
        (SELLS_RESERVE, column("up", -12 + NOISE), "almost always below 0"),
        (SELLS_RESERVE, column("up (EUR/MW/EFA block)", 48 + NOISE), "name it like 'EUR/MW/4h'"),
        (burner(), column("gas", 4.0, DAYS), "usually 4 per MWh, beside a power price"),
        (burner(), column("gas (EUR/kWh)", 4.0, DAYS), "usually 4,000 per MWh"),
        (SITE, column("load (Hall three)", 3 + NOISE / 10), "'Hall three' in 'load (Hall three)' is no unit"),
    ],
)
def test_a_series_that_cannot_be_the_plants_is_warned_of(plant, table, warning, caplog):
    read(plant, table)
    assert warning in warnings_in(caplog)
    assert "Data.history" in warnings_in(caplog)


def test_ordinary_files_draw_no_warning(caplog):
    plant = Plant([Load(), FARM, *burner().assets])
    files = [
        column("load (kW)", 900 + 50 * NOISE),
        column("wind_mw", 12 + 3 * NOISE),
        column("gas", 35, DAYS),
    ]
    read(plant, [*files, PRICES])
    assert not warnings_in(caplog)


def test_a_real_spike_is_no_change_of_unit(caplog):
    spiky = PRICES.mask((TIMES >= "2025-01-29") & (TIMES.hour >= 17) & (TIMES.hour < 21), 3000)
    load_week(Data(prices=spiky, hours=24))
    assert "unit" not in warnings_in(caplog)
    load_week(Data(prices=PRICES.mask(TIMES >= "2025-01-27", PRICES * 10), hours=24))
    assert "Check that the unit" in warnings_in(caplog)


def test_a_forecast_in_another_unit_than_its_history_is_warned_of(caplog):
    means(SITE, "load_mw", history=column("load (kW)", 300 + NOISE), forecast=column("load", 300, PLANNED))
    assert "the forecast of load_mw averages 300" in warnings_in(caplog)


def test_a_missing_column_is_named_with_the_files_own(caplog):
    with pytest.raises(InputError, match="no file holds its past"):
        means(burner(), "gas", history=column("ttf", 35, DAYS))
    assert "Its columns are 'date', 'ttf'" in warnings_in(caplog)
    assert "`fuel_series`" in warnings_in(caplog)


def test_a_row_of_a_forecast_holds_for_its_whole_period():
    tomorrow = pd.Index(["2025-02-03"], name="date")
    history = column("gas", 30 + np.sin(np.arange(28)), DAYS)
    assert means(burner(), "gas", history=history, forecast=column("gas", 45, tomorrow)) == pytest.approx(
        45, abs=0.1
    )
    three_hourly = column("load_mw", np.arange(8) % 3, PLANNED[::3])
    assert means(SITE, "load_mw", forecast=three_hourly).tolist() == np.repeat(np.arange(8) % 3, 3).tolist()


def test_a_days_price_forecast_is_its_mean_and_keeps_its_shape():
    prices = means(Plant(), "price", forecast=column("price", 90, pd.Index(["2025-02-03"], name="date")))
    assert prices.mean() == pytest.approx(90, abs=0.1)
    assert prices == pytest.approx(90 + 20 * np.sin(np.arange(24) * np.pi / 12), abs=1.5)


@pytest.mark.parametrize("hours", [[8, 18], [18, 42, 66], [0, 24, 48]])
def test_a_forecast_of_a_few_hours_says_nothing_of_those_between(hours):
    times = pd.date_range(PLANNED[0], periods=72, freq="h", name="time")
    table = column("price", 99.0, times[hours])
    table = table.reindex(times) if hours[0] == 0 else table  # bare midnights would be whole days
    week = load_week(Data(prices=PRICES, hours=72, forecast=table))
    assert np.flatnonzero(~np.isnan(week.forecasts["price"][0])).tolist() == hours


def test_an_empty_cell_makes_no_energy_last_longer():
    quarters = pd.date_range(TIMES[0], periods=4 * len(TIMES), freq="15min", name="time")
    assert read(
        SITE, column("load (kWh)", np.where(quarters.minute, np.nan, 500), quarters)
    ) == pytest.approx(2)


def test_a_register_that_is_read_daily_gives_its_rises():
    assert read(SITE, column("load (kWh)", 9e4 + 4800 * np.arange(20), DAYS[:20]))[
        : 19 * 24
    ] == pytest.approx(0.2)


def test_production_is_not_taken_for_the_load():
    with pytest.raises(InputError, match="no file holds its past"):
        means(SITE, "load_mw", history=column("production (kW)", 300 + NOISE))


def test_missing_quarter_hours_lose_no_energy(caplog):
    quarters = pd.date_range(TIMES[0], periods=4 * len(TIMES), freq="15min", name="time")
    kept = quarters[(quarters.hour != 12) | (quarters.minute % 30 == 0)]
    assert means(SITE, "load_mw", history=column("load (kWh)", 500, kept)) == pytest.approx(2)
    assert "some quarter hours are missing" in warnings_in(caplog)


def test_a_meter_that_changes_to_quarter_hours_keeps_its_level():
    quarters = pd.date_range(TIMES[336], periods=4 * 336, freq="15min", name="time")
    meter = pd.concat([column("load (kWh)", 2000, TIMES[:336]), column("load (kWh)", 500, quarters)])
    assert read(SITE, meter) == pytest.approx(2)


def test_energy_stays_in_its_step():
    hourly = column("load_mw", 10.0 * (TIMES.hour == 18))
    assert means(SITE, "load_mw", history=hourly, step=15) == pytest.approx(
        10.0 * (np.arange(96) // 4 == 18), abs=1e-6
    )
    quarters = pd.date_range(TIMES[0], periods=4 * len(TIMES), freq="15min", name="time")
    metered = column("load_mw", 8.0 * ((quarters.hour == 18) & (quarters.minute == 30)), quarters)
    assert means(SITE, "load_mw", history=metered, step=15) == pytest.approx(
        8.0 * (np.arange(96) == 74), abs=1e-6
    )


def test_hours_that_begin_on_the_half_hour_are_shared_between_two():
    load = column("load_mw", np.arange(len(TIMES)) % 2 * 4.0, TIMES + pd.Timedelta(minutes=30))
    assert read(SITE, load)[1:] == pytest.approx(2)


def test_modelled_wind_is_scaled_from_its_own_size(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    top = ["# Renewables.ninja Wind (Point API)", '# {"params": {"capacity": "4000", "height": "80"}}']
    rows = [f"{time:%F %R},{time:%F %R},1600" for time in TIMES.tz_convert("UTC")]
    path = write(tmp_path, [*top, "time,local_time,electricity", *rows])
    assert read(WINDY, path) == pytest.approx(0.4 * FARM.capacity_mw)
    assert "scaled from a system of 4000 kW to 30 MW" in caplog.text
