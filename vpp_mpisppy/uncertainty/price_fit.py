"""Fit the ARIMA price model: a weekly shape, a seasonal ARIMA about it, and a random level for the week."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.uncertainty.arima import Arima, fit_arima, lost_to_differences
from vpp_mpisppy.uncertainty.clock import DAY, WEEK, grid_neighbours, on_clock_grid, weekly_shape
from vpp_mpisppy.uncertainty.gaussian import GaussianModel, shock_loadings, with_fixed_signs
from vpp_mpisppy.uncertainty.history_checks import check_length, span_of
from vpp_mpisppy.uncertainty.orders import Orders, parse_orders, spell
from vpp_mpisppy.uncertainty.quantile_link import fit_link
from vpp_mpisppy.uncertainty.spikes import without_absurd_spikes

DEFAULT_ORDERS = "(1,0,1)(0,1,1)24"

# These four were chosen on Spain 2015 to 2016 and 2023, Germany 2023 and Finland 2021.
_HALF_LIFE = 4 * WEEK  # of an hour's weight in the shape and the spreads
_LEVEL_RISE = DAY  # the time constant with which the random level sets in
_LEVEL_MARGIN = 1.15  # a few past weeks seldom show how far a week's mean can move
_OPTIMISM = 2 * WEEK  # the margin grows by this over the history's length


def fit_price_model(history: pd.Series, future: pd.DatetimeIndex, orders: str | None = None) -> GaussianModel:
    """The distribution of prices in the `future` hours, given an hourly `history` that ends before them."""
    factors = parse_orders(DEFAULT_ORDERS if orders is None else orders)
    if orders is None:
        check_length(history)
    else:
        check_length(history, _hours_needed(factors), f"Data(arima={spell(factors)!r})")
    hours, prices = on_clock_grid(without_absurd_spikes(history))
    weights = 0.5 ** ((hours[-1] - hours) / _HALF_LIFE)

    link = fit_link(prices)
    values = link.to_values(prices)
    shape = weekly_shape(values, hours, weights)
    deviations = values - shape[hours % WEEK]
    arima = fit_arima(deviations, factors)
    shocks = arima.shocks(deviations)[lost_to_differences(factors) :]
    shock_spread, level_spread = _spreads(arima, shocks, weights[-len(shocks) :])

    # Step 0 is the last hour of the history.
    steps = np.maximum(grid_neighbours(future.tz_convert(history.index.tz)) - hours[-1], 0)
    forecast = np.append(deviations[-1], arima.forecast(deviations, steps.max()))
    mean = (shape[(hours[-1] + steps) % WEEK] + forecast[steps]).mean(axis=0)
    loadings = _loadings(arima, shock_spread, level_spread, steps)

    price_per_unit = np.ptp(link.to_prices(mean.mean() + np.array([-0.5, 0.5])))
    facts = _facts(history, arima, shock_spread * price_per_unit, level_spread * price_per_unit)
    return GaussianModel(mean, loadings, link.to_prices, facts)


def _spreads(arima: Arima, shocks: Floats, weights: Floats) -> tuple[float, float]:
    """Standard deviations of an hour's shock and of the random level.

    The level makes up what the ARIMA lacks to explain how far it missed the mean of each past week.
    """
    span = min(WEEK, len(shocks) // 2)
    shock_variance = np.average(shocks**2, weights=weights)
    effect_on_mean = shock_loadings(arima.response(span)).mean(axis=1)
    misses = np.einsum("wh,h->w", sliding_window_view(shocks, span), effect_on_mean)
    seen = np.average(misses**2, weights=weights[span - 1 :])
    explained = shock_variance * np.sum(effect_on_mean**2)
    margin = _LEVEL_MARGIN * (1 + _OPTIMISM / max(len(shocks), WEEK))
    lacking = margin**2 * max(seen, explained) - explained
    level = np.sqrt(lacking) / _level_share(np.arange(1, span + 1)).mean()
    return float(np.sqrt(shock_variance)), float(level)


def _level_share(steps: Ints) -> Floats:
    """The level sets in gradually, so that paths continue from the last price."""
    return np.asarray(-np.expm1(-steps / _LEVEL_RISE))


def _loadings(arima: Arima, shock_spread: float, level_spread: float, steps: Ints) -> Floats:
    """One normal for each planned hour, with the covariance of all shocks since the history and the level."""
    last = steps.max()
    response = np.append(np.zeros(last), arima.response(last))
    # Row s of this view holds the effect at step s of each shock, the latest first.
    effects = sliding_window_view(response, last)
    shocks = (effects[steps[0]] + effects[steps[1]]).T * (shock_spread / 2)
    factor = np.linalg.qr(np.vstack([shocks, level_spread * _level_share(steps).mean(axis=0)]), mode="r")
    return with_fixed_signs(np.asarray(factor))


def _facts(history: pd.Series, arima: Arima, shock_spread: float, level_spread: float) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "Model": "seasonal ARIMA about a weekly shape, on the history's own quantile scale",
        "Orders": spell(tuple(each.factor for each in arima.factors)),
        "History": span_of(history),
    }
    for each in arima.factors:
        for kind, coefficients in (("AR", each.ar), ("MA", each.ma)):
            for lag, coefficient in enumerate(coefficients, start=1):
                label = f"{kind} coefficient {lag}, period {each.factor.period} h"
                facts[label] = round(float(coefficient), 4)
    facts["Hourly shock, standard deviation per MWh"] = float(f"{shock_spread:.3g}")
    facts["Weekly level, standard deviation per MWh"] = float(f"{level_spread:.3g}")
    return facts


def _hours_needed(orders: Orders) -> int:
    """Twice the longest lag, and three days for the daily shape."""
    longest = sum((factor.differences + max(factor.ar, factor.ma)) * factor.period for factor in orders)
    return max(2 * longest, 3 * DAY)
