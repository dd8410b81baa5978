import csv

import numpy as np
import pandas as pd
import pytest
from in_process import results_of
from input_files import market_prices, moments, price_lines, write

from vpp_mpisppy import Data, Load, Output, Plant, Problem, Settings, run_sample


@pytest.mark.parametrize("sampling", ["iid", "sobol"])
def test_the_written_scenarios_are_those_that_solve_draws(tmp_path, sampling):
    options = f"--case 2 --hours 24 --num-scens 30 --seed 5 --sampling {sampling}"
    results_of(f"sample {options}", tmp_path / "sample")
    drawn = results_of(f"solve {options}", tmp_path / "drawn")
    listed = results_of(
        "solve --case 2 --scenarios", tmp_path / "listed", tmp_path / "sample" / "scenarios.csv"
    )
    assert listed["settings"]["num_scens"] == 30
    assert listed["objective"] == pytest.approx(drawn["objective"], rel=1e-9)


def test_prices_alone_are_enough_and_the_history_is_written_as_understood(tmp_path):
    times, prices = moments("2024-03-04", 24 * 35), market_prices(24 * 35)
    results_of("sample --num-scens 3 --prices", tmp_path / "out", write(tmp_path, price_lines(times, prices)))
    with (tmp_path / "out" / "history.csv").open() as file:
        rows = [(row["time"], float(row["price"])) for row in csv.DictReader(file)]
    assert rows == [(time.isoformat(), price) for time, price in zip(times, prices, strict=True)]
    assert len((tmp_path / "out" / "scenarios.csv").read_text().splitlines()) == 1 + 3 * 168


@pytest.mark.parametrize(("wind_mw", "warned"), [(21, False), (21_000, True)])
def test_wind_above_the_farms_capacity_is_warned_of(tmp_path, wind_mw, warned):
    scenarios = write(tmp_path, ["scenario,hour,price,wind_mw", f"1,1,50,{wind_mw}", "2,1,60,0"])
    warnings = results_of("solve --scenarios", tmp_path / "out", scenarios)["warnings"]
    assert any("above the farms' 21 MW" in warning for warning in warnings) == warned


def test_quarter_hours_are_written_by_step_and_read_back(tmp_path):
    options = "--case 2 --hours 6 --num-scens 4"
    results = results_of(f"sample {options} --step 15", tmp_path / "sample")
    path = tmp_path / "sample" / "scenarios.csv"
    assert path.read_text().startswith("scenario,step,price,wind_mw\n")
    assert (results["week"]["hours"], len(results["week"]["times"])) == (6, 24)
    drawn = results_of(f"solve {options} --step 15", tmp_path / "drawn")
    listed = results_of("solve --case 2 --step 15 --scenarios", tmp_path / "listed", path)
    assert listed["objective"] == pytest.approx(drawn["objective"], rel=1e-9)
    assert "6 hours in 15-minute steps" in (tmp_path / "drawn" / "report.html").read_text()


def test_every_series_is_written_as_it_was_understood(tmp_path):
    times = pd.date_range("2025-01-06", periods=24 * 15, freq="h", tz="Europe/Berlin", name="time")
    past = pd.DataFrame({"price": 50 + times.hour, "load (kW)": 100.0 * (1 + times.hour % 3)}, times)
    data = Data(prices=past["price"][:-24], history=past.drop(times[5]), forecast=past[-24:-12], hours=24)
    run_sample(Problem(plant=Plant([Load()]), data=data), Settings(num_scens=2), Output(tmp_path / "out"))
    history, forecast = (
        pd.read_csv(tmp_path / "out" / name) for name in ("history.csv", "forecast_read.csv")
    )
    assert list(history) == ["time", "price", "load_mw"]
    assert history["load_mw"][:6].tolist() == pytest.approx([0.1, 0.2, 0.3, 0.1, 0.2, np.nan], nan_ok=True)
    assert forecast["price"][10:13].tolist() == pytest.approx([60, 61, np.nan], nan_ok=True)
    assert forecast["time"][0] == "2025-01-20T00:00:00+01:00"
