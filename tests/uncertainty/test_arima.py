import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX

from vpp_mpisppy.uncertainty.arima import fit_arima
from vpp_mpisppy.uncertainty.orders import parse_orders


def lag(coefficient, period):
    return np.r_[1, np.zeros(period - 1), coefficient]


def simulate(ar, ma, size):
    return arma_generate_sample(ar, ma, size, distrvs=np.random.default_rng(3).standard_normal)


@pytest.mark.parametrize(
    ("order", "seasonal", "ar", "ma"),
    [
        (
            (1, 0, 1),
            (0, 1, 1, 4),
            np.convolve(lag(-0.7, 1), lag(-1, 4)),
            np.convolve(lag(0.3, 1), lag(-0.6, 4)),
        ),
        ((2, 1, 0), (1, 0, 0, 3), np.convolve(np.convolve([1, -0.5, 0.3], [1, -1]), lag(-0.5, 3)), [1]),
        ((0, 0, 2), (0, 0, 0, 2), [1], [1, 0.9, 0.4]),
    ],
)
def test_fit_forecast_and_response_agree_with_statsmodels(order, seasonal, ar, ma):
    series = simulate(ar, ma, 1001)
    arima = fit_arima(series, parse_orders(f"{order}{seasonal}"))
    ours = np.concatenate([np.append(part.ar, part.ma) for part in arima.factors])
    peer = SARIMAX(series, order=order, seasonal_order=seasonal, concentrate_scale=True)
    assert ours == pytest.approx(peer.fit(disp=False).params, abs=0.01)
    at_ours = peer.filter(ours)
    assert arima.forecast(series, 20) == pytest.approx(at_ours.forecast(20), abs=1e-6)
    assert arima.response(20) == pytest.approx(at_ours.impulse_responses(19), abs=1e-9)


def test_a_daily_and_a_weekly_season_are_recovered_together():
    ar = np.convolve(np.convolve(lag(-0.8, 1), lag(-0.4, 24)), lag(-0.3, 168))
    arima = fit_arima(simulate(ar, [1], 8000), parse_orders("(1,0,0)(1,0,0)24(1,0,0)168"))
    assert [part.ar[0] for part in arima.factors] == pytest.approx([0.8, 0.4, 0.3], abs=0.03)


@pytest.mark.parametrize("series", [1.02 ** np.arange(300.0), (-1.0) ** np.arange(300), np.arange(300.0)])
def test_roots_stay_outside_the_unit_circle(series):
    (part,) = fit_arima(series, parse_orders("2,0,2")).factors
    for polynomial in (part.series_polynomial, part.shock_polynomial):
        assert np.abs(np.roots(polynomial)).max() < 1
