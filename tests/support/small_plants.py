"""Plants whose answers can be worked out by hand."""

import numpy as np

TRADER = """
name = "trader"
[[contract]]
block_mw = 10
buy_prices = [48]
sell_prices = [46]
"""


def write_scenarios(path, prices, probabilities=None):
    prices = np.asarray(prices, float).reshape(len(prices), -1)
    lines = ["scenario,hour,price,wind_mw" + (",probability" if probabilities is not None else "")]
    for scenario, hourly in enumerate(prices):
        chance = "" if probabilities is None else f",{probabilities[scenario]}"
        lines += [f"{scenario + 1},{hour},{price},0{chance}" for hour, price in enumerate(hourly, 1)]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_plant(folder, text=TRADER):
    (path := folder / "plant.toml").write_text(text)
    return path
