"""The inputs in ../shared/faults, each with the result that its right.txt works out."""

import pandas as pd
import pytest
from in_process import refusal, results_of
from shared_files import shared

PLANT = "--plant plant.toml"
SAMPLE = f"sample {PLANT} --prices prices.csv --num-scens 128 --sampling sobol"
SOLVE = f"solve {PLANT} --prices prices.csv --beta 0 --num-scens 50"
GIVEN = f"solve {PLANT} --scenarios scenarios.csv --beta 0"
JOINT = f"sample {PLANT} --prices history.csv --history history.csv --num-scens 128 --sampling sobol"
KNOWN = f"solve {PLANT} --known-hours 168 --num-scens 10 --prices"
# The right figures for panels leave out reflection and the inverter, which take about 6%.
LOSSES = 0.94


@pytest.fixture
def within(monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", True)  # the folders are only to be read
    return lambda folder: monkeypatch.chdir(shared(f"faults/{folder}"))


def scenarios_of(line, out):
    results_of(line, out)
    return pd.read_csv(out / "scenarios.csv")


@pytest.mark.parametrize(
    ("folder", "line", "objective", "error"),
    [
        ("series/fuel_unit", f"{SOLVE} --hours 24 --history gas.csv", 0, 1e-6),
        ("series/load_smeared", f"{SOLVE} --hours 24 --history meter.csv --step 15", -3000, 0.1),
        ("sources/fcr_per_block", f"{SOLVE} --history fcr_with_time.csv", 26_880, 500),
        ("sources/fcr_per_block", f"{SOLVE} --history fcr_as_downloaded.csv", 26_880, 500),
        ("sources/utc_twin", f"{KNOWN} pjm.csv", 0, 1e-6),
        ("sources/utc_twin", f"{KNOWN} energinet.csv --zone EUR", 0, 1e-6),
        ("routine/battery_below_minimum", GIVEN, 626, 1e-6),
        ("routine/rounded_curve", GIVEN, 431.5, 1e-6),
        ("routine/reserve_blocks_clock", f"{GIVEN} --start 2025-03-30 --timezone Europe/Berlin", 830, 1e-6),
        ("plugin/indented_header", "solve --smps . --beta 0", 30, 1e-6),
    ],
)
def test_the_objective(folder, line, objective, error, within, tmp_path):
    within(folder)
    assert results_of(line, tmp_path)["objective"] == pytest.approx(objective, abs=error)


@pytest.mark.parametrize(
    ("folder", "faulty", "plain"),
    [("kwe_read_as_mw", "kwe.csv", "kw.csv"), ("minus_999_fuel", "gas_999.csv", "gas_empty.csv")],
)
def test_the_objective_is_that_of_the_plain_file(folder, faulty, plain, within, tmp_path):
    within(f"series/{folder}")
    one, other = (results_of(f"{SOLVE} --history {name}", tmp_path / name) for name in (faulty, plain))
    assert one["objective"] == other["objective"]


@pytest.mark.parametrize(
    ("folder", "options", "name", "mean"),
    [
        ("kwh_missing_rows", "--history meter.csv", "load_mw", 2),
        ("one_day_forecast", "--history gas.csv --forecast tomorrow.csv", "gas", 45),
        ("three_hourly_forecast", "--forecast forecast.csv", "load_mw", 5),
    ],
)
def test_every_hours_mean(folder, options, name, mean, within, tmp_path):
    within(f"series/{folder}")
    hourly = scenarios_of(f"{SAMPLE} --hours 24 {options}", tmp_path).groupby("hour")[name].mean()
    assert hourly.tolist() == pytest.approx([mean] * 24, rel=0.005)


@pytest.mark.parametrize(
    ("folder", "line", "name", "mean"),
    [
        ("series/daily_forecast_is_midnight", f"{JOINT} --forecast forecast.csv", "price", 60),
        ("series/load_spike", f"{SAMPLE} --history meter.csv", "load_mw", 0.2),
        ("series/meter_register", f"{SAMPLE} --history meter.csv", "load_mw", 0.2),
        (
            "sources/meteo_france_stations",
            f"{SAMPLE} --wind H_99_latest.csv.gz --wind-column ALPHA",
            "wind_mw",
            11.86,
        ),
        (
            "sources/meteostat_no_gusts",
            f"{SAMPLE} --wind no_gust_column.csv --wind-timezone UTC",
            "wind_mw",
            3.05,
        ),
        ("sources/meteostat_no_gusts", f"{SAMPLE} --wind headerless.csv.gz", "wind_mw", 3.05),
        ("sources/nasa_mj", f"{SAMPLE} --solar power_mj.csv", "solar_mw", 2.56 * LOSSES),
        ("sources/nsrdb_half_hour", f"{SAMPLE} --solar nsrdb.csv", "solar_mw", 2.362 * LOSSES),
        ("sources/pvgis_tmy", f"{SAMPLE} --solar tmy.csv.gz", "solar_mw", 2.56 * LOSSES),
        ("sources/tilt_ignored", f"{SAMPLE} --solar pvgis_slope0.csv", "solar_mw", 1.008 * LOSSES),
    ],
)
def test_the_weeks_mean(folder, line, name, mean, within, tmp_path):
    within(folder)
    assert scenarios_of(line, tmp_path)[name].mean() == pytest.approx(mean, rel=0.03)


def test_modelled_wind_has_the_files_share_of_the_farms_capacity(within, tmp_path):
    within("sources/ninja_wind_size")
    results_of(f"{SAMPLE} --history ninja_wind.csv", tmp_path)
    assert pd.read_csv(tmp_path / "history.csv")["wind_mw"].mean() == pytest.approx(20, rel=0.01)


def test_a_clock_in_the_cells_puts_the_peak_in_its_hour(within, tmp_path):
    within("series/zone_in_cell")
    table = scenarios_of(f"{SAMPLE} --hours 24 --history meter.csv", tmp_path)
    assert table.groupby("hour")["load_mw"].mean().idxmax() == 13


def test_a_part_of_a_japanese_name_picks_its_zone(within, tmp_path):
    within("series/zone_part_japanese")
    line = f"{SAMPLE} --hours 24 --timezone Asia/Tokyo --zone"
    part, whole = (scenarios_of(f"{line} {zone}", tmp_path / zone) for zone in ("東京", "エリアプライス東京"))
    assert part.equals(whole)


def test_a_forecast_of_gas_leaves_the_wind_and_does_not_lower_the_price(within, tmp_path):
    within("series/fuel_forecast_moves_wind")
    plain = scenarios_of(JOINT, tmp_path / "plain")
    told = scenarios_of(f"{JOINT} --forecast forecast.csv", tmp_path / "told")
    assert told["wind_mw"].equals(plain["wind_mw"])
    assert told["price"].mean() >= plain["price"].mean()


@pytest.mark.parametrize(
    ("folder", "count", "cost"), [("saa_if_else", 3, 230 / 3), ("saa_index_grid", 9, 90)]
)
def test_data_that_follow_the_number_are_refused_or_solved_as_a_list(folder, count, cost, within, tmp_path):
    within(f"plugin/{folder}")
    line = f"saa --module-name model.py --num-scens {count} --beta 0"
    assert "--fixed-list" in refusal(f"{line} --out", tmp_path / "refused")
    assert results_of(f"{line} --fixed-list", tmp_path / "list")["expected"]["estimate"] == pytest.approx(
        cost
    )
