import numpy as np
import pytest

from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.uncertainty.source import Draw

FARM = {"capacity_mw": 10, "hub_height_m": 128, "curve_speed_ms": [4, 12, 24], "curve_output": [0.1, 1, 1]}
PLANT = Plant(wind=[FARM, FARM | {"capacity_mw": 30, "hub_height_m": 1}])


def outputs(**wind):
    weather = PLANT.weather(Draw(np.zeros((1, 5)), **wind))
    return [weather.wind_mw(farm)[0] for farm in PLANT.wind]


def test_output_is_linear_along_the_curve_and_zero_beyond_its_ends():
    small, _ = outputs(wind_speed=np.array([[3.9, 4, 8, 24, 24.1]]))
    assert small == pytest.approx([0, 1, 5.5, 10, 0])


def test_each_farm_sees_the_speed_at_its_own_hub():
    # 128 to the power of 1/7 is 2.
    high, low = outputs(wind_speed=np.array([[0, 3, 4, 8, 13]]), wind_height_m=1.0)
    assert high == pytest.approx([0, 3.25, 5.5, 10, 0])
    assert low == pytest.approx([0, 0, 3, 16.5, 30])


def test_a_given_total_is_shared_by_capacity():
    small, large = outputs(wind_mw=np.full((1, 5), 20.0))
    assert (small, large) == (pytest.approx(5), pytest.approx(15))
