"""Do real weeks pay what the scenarios promise? Each week is forecast from the weeks before it.

python benchmarks/promises.py DATA_FOLDER held-out --jobs 2
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from markets import MARKETS, Market, earlier_prices, weeks

from scenario_creators import vpp
from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import solve_lshaped
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.plant.assets.battery import Battery
from vpp_mpisppy.plant.assets.thermal.unit import Thermal
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon, ScenarioData
from vpp_mpisppy.uncertainty.fit import fit_scenarios
from vpp_mpisppy.uncertainty.given import ListedScenarios

SCENARIOS, PLANNING_SCENARIOS = 512, 128
Scores = dict[tuple[str, str], float]


def battery(prices: Floats, horizon: Horizon, hours: float) -> Floats:
    """It starts and ends half full."""
    asset = Battery(
        power_mw=10,
        energy_mwh=10 * hours,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        initial_mwh=5 * hours,
        final_mwh=5 * hours,
        cycle_cost=2,
    )
    return asset.recourse(ScenarioData(horizon, {"price": prices})).profits(np.empty(0))


def marginal_unit(prices: Floats, horizon: Horizon, planning: Floats, cost: float) -> Floats:
    """40 to 100 MW, committed for the week by the L-shaped method, for the best mean on `planning`."""
    unit = dict.fromkeys(["ramp_up_mw", "ramp_down_mw", "startup_ramp_mw", "shutdown_ramp_mw"], 100)
    unit |= {"min_power_mw": 40, "max_power_mw": 100, "min_up_h": 4, "min_down_h": 4, "cold_start_h": 0}
    unit |= {"variable_cost": cost, "fixed_cost": 0, "shutdown_cost": 0}
    unit |= {"hot_start_cost": 10 * abs(cost), "cold_start_cost": 10 * abs(cost)}
    plant = Plant([Thermal(**unit, initial_status_h=-24, initial_power_mw=0)])
    keywords = {"plant": plant, "source": ListedScenarios(horizon, {"price": np.vstack([planning, prices])})}
    model = Model(vpp, lambda _: keywords, num_scens=len(planning))
    plan = solve_lshaped(model, Sample(0, len(planning)), MeanCVaR.of(0, 0.9), StopRules(1e-4), Team.alone())
    return model.load(Sample(len(planning), len(prices)), range(len(prices))).profits(model.lift(plan.xhat))


def promise(name: str, profits: Floats) -> Scores:
    """The last profit is the real week's. A week with nothing at stake (a unit left off) is not counted."""
    promised, real = profits[:-1], profits[-1]
    if not np.ptp(profits):
        return {}
    q05, q10, q95 = np.quantile(promised, [0.05, 0.1, 0.95])
    scores = {"promised": promised.mean(), "real": real, "below": real < q10, "inside": q05 <= real <= q95}
    return {(name, key): float(value) for key, value in scores.items()}


def accuracy(name: str, prices: Floats, naive: Floats) -> Scores:
    """The CRPS is E|X − y| − E|X − X′| / 2, averaged over the steps."""
    ordered, real, count = np.sort(prices[:-1], axis=0), prices[-1], len(prices) - 1
    half_spread = (2 * np.arange(count) - count + 1) @ ordered / (count * (count - 1))
    scores = {
        "crps": np.abs(ordered - real).mean() - half_spread.mean(),
        "naive": np.abs(real - naive).mean(),
    }
    for level in (90, 98):
        low, high = np.quantile(ordered, [0.5 - level / 200, 0.5 + level / 200], axis=0)
        scores[f"in {level}"] = np.mean((low <= real) & (real <= high))
    return {(name, key): float(value) for key, value in scores.items()}


def score_week(
    history: pd.DataFrame, earlier: pd.Series | None, horizon: Horizon, real: pd.DataFrame, number: int
) -> Scores:
    def paths(source, name="price"):  # the scenarios, and then the real week
        drawn = source.draw(Sample(2 * number * SCENARIOS, SCENARIOS, sobol=True), range(SCENARIOS))
        return np.vstack([drawn[name], real[name]])

    fit = partial(fit_scenarios, horizon=horizon, earlier_prices=earlier)
    naive, scores = history["price"].to_numpy()[-horizon.steps :], {}
    for model, suffix in (("arima", ", arima"), ("days", "")):
        source = fit(history[["price"]], price_model=model)
        prices = paths(source)
        scores |= accuracy(model, prices, naive) | promise("mean price" + suffix, prices.mean(axis=1))
        for hours in (2, 8):
            scores |= promise(f"{hours} h battery{suffix}", battery(prices, horizon, hours))
    if horizon.step_minutes == 60:
        sample = Sample((2 * number + 1) * SCENARIOS, PLANNING_SCENARIOS, sobol=True)
        planning, cost = source.draw(sample, range(sample.size)).price, history["price"].iloc[-672:].mean()
        scores |= promise("thermal unit", marginal_unit(prices, horizon, planning, float(cost)))
    for farm in ("wind", "solar") if "wind_mw" in history else ():
        name = f"{farm}_mw"
        source = fit(history[["price", name]])
        prices, output = paths(source), paths(source, name)
        revenue = np.sum(prices * output, axis=1)
        scores |= accuracy(f"with {farm}", prices, naive) | promise(f"{farm} farm", revenue)
        if farm == "wind":  # the expected output is sold forward at the expected price
            settled = output[:-1].mean() * np.sum(prices[:-1].mean() - prices, axis=1)
            scores |= promise("hedged wind farm", revenue + settled)
            scores |= promise("2 h battery, with wind", battery(prices, horizon, 2))
            source = fit(history[["price", name]], forecasts={name: real[name].to_numpy()[None]})
            scores |= accuracy("true wind as forecast", paths(source), naive)
    return scores


def score_market(folder: Path, market: Market, history_weeks: int) -> pd.DataFrame:
    """A farm has the zone's output, scaled to a mean of 10 MW over the market's years."""
    log.setLevel(logging.ERROR)
    cases = list(weeks(folder, market, history_weeks))
    scale = 10 / pd.concat([real for _, _, real in cases]).mean()
    scale["price"] = 1.0
    scores = pd.DataFrame(
        score_week(
            history * scale, earlier_prices(folder, market, history, horizon), horizon, real * scale, number
        )
        for number, (history, horizon, real) in enumerate(cases)
    )
    return scores.set_axis(pd.MultiIndex.from_tuples(scores.columns), axis=1)


def promise_cell(scores: pd.DataFrame) -> str:
    mean = scores.mean()
    return f"{mean['promised'] / mean['real']:.2f}, {mean['below']:.0%}, {mean['inside']:.0%}"


def accuracy_cell(scores: pd.DataFrame) -> str:
    return f"{scores['crps'].sum() / scores['naive'].sum():.3f}"


def bands_cell(scores: pd.DataFrame) -> str:
    return f"{scores['in 90'].mean():.1%}, {scores['in 98'].mean():.1%}"


def print_table(title: str, markets: dict[str, pd.DataFrame], names: list[str], cell) -> None:
    """Rows are the markets that have all of these columns, and then their weeks pooled."""
    rows = {market: scores for market, scores in markets.items() if all(name in scores for name in names)}
    if not rows:
        return
    rows["**pooled**"] = pooled = pd.concat(rows.values())
    print(f"\n{title}\n\n| market | weeks | " + " | ".join(names) + " |\n" + "|---" * (len(names) + 2) + "|")
    for market, scores in rows.items():
        print(f"| {market} | {len(scores)} | " + " | ".join(cell(scores[name]) for name in names) + " |")
    for name in names:
        if idle := pooled[name].isna().any(axis=1).sum():
            print(f"\n{name}: nothing was at stake in {idle} weeks")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the files named in markets.py")
    parser.add_argument("use", choices=MARKETS)
    parser.add_argument("--history-weeks", type=int, default=12)
    parser.add_argument("--jobs", type=int, default=1, help="how many markets are scored at once")
    options = parser.parse_args()
    score = partial(score_market, options.data, history_weeks=options.history_weeks)
    with ProcessPoolExecutor(options.jobs) as pool:
        chosen = MARKETS[options.use]
        markets = dict(zip(map(str, chosen), pool.map(score, chosen), strict=True))
    title = "Promised / realised, weeks below the 10% quantile, weeks inside the 90% band"
    priced = ["2 h battery", "8 h battery", "mean price"]
    farms = ["wind farm", "hedged wind farm", "solar farm", "2 h battery, with wind"]
    for names in (priced, ["thermal unit"], farms):
        print_table(title, markets, names, promise_cell)
    print_table(title, markets, [f"{name}, arima" for name in priced], promise_cell)
    for names in (["arima", "days"], ["arima", "days", "with wind", "with solar", "true wind as forecast"]):
        print_table("CRPS of the prices / mean error of repeating last week", markets, names, accuracy_cell)
    print_table("Prices inside the 90% and the 98% band", markets, ["arima", "days"], bands_cell)


if __name__ == "__main__":
    main()
