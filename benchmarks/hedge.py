"""Does a wind farm's hedge protect it as promised?

python benchmarks/hedge.py DATA_FOLDER held-out

The farm has its zone's output at a mean of 10 MW, and may sell up to 30 MW for the week at 0.25 below the
mean price. The sale is chosen at β = 0.5, and its promise is valued on other scenarios.
"""

import argparse
import logging
from pathlib import Path

import numpy as np
import pandas as pd
from markets import MARKETS, Market, earlier_prices, in_steps, weeks

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.past_weeks import WeekRow, compare
from vpp_mpisppy.errors import log
from vpp_mpisppy.risk import cvar
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.fit import fit_scenarios

SCENARIOS, ALPHA, DISCOUNT = 512, 0.9, 0.25
SALES_MW = np.arange(0, 30.1, 0.25)


def tail(profits: Floats) -> float:
    return cvar(profits, np.full(len(profits), 1 / len(profits)), ALPHA)


def score_market(folder: Path, market: Market) -> pd.DataFrame:
    """A row for each week. Money is a share of what that week promised without a hedge.

    Losses count as positive in that promise, or a week that promises nothing would outweigh all others.
    """
    scale, rows = [1, 10 / in_steps(folder, market)["wind_mw"].mean()], []
    for number, (history, horizon, real) in enumerate(weeks(folder, market)):
        earlier = earlier_prices(folder, market, history, horizon)
        source = fit_scenarios(history[["price", "wind_mw"]] * scale, horizon, earlier_prices=earlier)
        samples = (Sample((2 * number + n) * SCENARIOS, SCENARIOS, sobol=True) for n in range(2))
        tables = [source.draw(sample, range(SCENARIOS)).series for sample in samples]
        tables.append(
            {name: values.to_numpy()[None] for name, values in (real[["price", "wind_mw"]] * scale).items()}
        )
        forward = tables[0]["price"].mean() - DISCOUNT
        planned, fresh, came = (
            (np.sum(table["price"] * table["wind_mw"], axis=1), np.sum(forward - table["price"], axis=1))
            for table in tables
        )
        profits = planned[0] + SALES_MW[:, None] * planned[1]
        sale = SALES_MW[np.argmax([each.mean() + tail(each) for each in profits])]
        gain = tail(fresh[0] + sale * fresh[1]) - tail(fresh[0])
        money = np.array([gain, came[0][0], came[0][0] + sale * came[1][0]]) / np.abs(fresh[0]).mean()
        rows.append([sale, *money])
    return pd.DataFrame(rows, columns=["sale", "promised", "unhedged", "hedged"])


def line(name: str, scores: pd.DataFrame) -> str:
    rows = ([WeekRow("", plan, realised=money) for money in scores[plan]] for plan in ("hedged", "unhedged"))
    real = compare(*rows, "realised", ALPHA, 0.95).tail
    return (
        f"| {name} | {len(scores)} | {np.mean(scores['sale'] >= 1):.0%} | {scores['promised'].mean():+.3f} | "
        f"{real.estimate:+.3f} ({real.low:+.3f} to {real.high:+.3f}) |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the files named in markets.py")
    parser.add_argument("use", choices=MARKETS)
    options = parser.parse_args()
    log.setLevel(logging.ERROR)
    windy = [market for market in MARKETS[options.use] if "wind_mw" in in_steps(options.data, market)]
    markets = {str(market): score_market(options.data, market) for market in windy}
    print(
        "| market | weeks | weeks with a hedge | promised change in the worst 10% | real change |\n"
        + "|---" * 5
        + "|"
    )
    for name, scores in (markets | {"**pooled**": pd.concat(markets.values())}).items():
        print(line(name, scores))


if __name__ == "__main__":
    main()
