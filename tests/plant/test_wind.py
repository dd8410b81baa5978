import numpy as np
import pytest

from vpp_mpisppy.readers.plant import plant_of
from vpp_mpisppy.series import Horizon, ScenarioData

FARM = {"capacity_mw": 10, "hub_height_m": 128, "curve_speed_ms": [4, 12, 24], "curve_output": [0.1, 1, 1]}
PLANT = plant_of({"wind": [FARM, FARM | {"capacity_mw": 30, "hub_height_m": 1}]})


def outputs(wind_height_m=None, **wind):
    data = ScenarioData(Horizon(5), {"price": np.zeros((1, 5)), **wind}, wind_height_m=wind_height_m)
    return [own["wind_mw"][0] for own in PLANT.own_data(data)]


def test_output_is_linear_along_the_curve_and_zero_beyond_its_ends():
    small, _ = outputs(wind_speed_ms=np.array([[3.9, 4, 8, 24, 24.1]]))
    assert small == pytest.approx([0, 1, 5.5, 10, 0])


def test_each_farm_sees_the_speed_at_its_own_hub():
    # 128 to the power of 1/7 is 2.
    high, low = outputs(wind_speed_ms=np.array([[0, 3, 4, 8, 13]]), wind_height_m=1.0)
    assert high == pytest.approx([0, 3.25, 5.5, 10, 0])
    assert low == pytest.approx([0, 0, 3, 16.5, 30])


def test_a_given_total_is_shared_by_capacity():
    small, large = outputs(wind_mw=np.full((1, 5), 20.0))
    assert (small, large) == (pytest.approx(5), pytest.approx(15))
