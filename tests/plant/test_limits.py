"""Data on the edge of what is allowed."""

import numpy as np
import pytest
from random_plants import Case, listed, toml_of

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.plant import parse_plant
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.series import Horizon

BATTERY = {"power_mw": 1, "energy_mwh": 0.3, "initial_mwh": 0, "final_mwh": 0}
BATTERY |= {"charge_efficiency": 1, "discharge_efficiency": 1}
HYDRO = {"turbine_mw_per_m3s": 0.8, "pump_mw_per_m3s": 1, "max_turbine_m3s": 50, "max_pump_m3s": 0}
HYDRO |= {"inflow_m3s": 10, "min_volume_hm3": 0.1, "max_volume_hm3": 0.36, "final_volume_hm3": 0.18}


def optima(**tables):
    plant = parse_plant(toml_of(tables), "plant.toml")
    plant.check_horizon(Horizon(4), "plant.toml")
    case = Case(plant, listed(np.array([[50.0, 60, 70, 80]])), MeanCVaR.of(0, 0.9))
    return [case.lshaped().objective, case.extensive().objective]


@pytest.mark.parametrize(
    "changes",
    [
        {"initial_mwh": 0.1 + 0.2},
        {"initial_mwh": 0.3, "final_mwh": 0.3 - 0.1 - 0.2, "charge_efficiency": 1 + 3e-16},
    ],
)
def test_rounding_is_no_fault(changes):
    assert optima(battery=[BATTERY | changes]) == pytest.approx([0.3 * 80] * 2)


@pytest.mark.parametrize("level", [0.32, 0.3150000001])
def test_a_real_excess_is_refused_with_the_digits_that_show_it(level):
    with pytest.raises(InputError, match=rf"initial_mwh \({level}\) is above energy_mwh \(0.3\)"):
        optima(battery=[BATTERY | {"initial_mwh": level}])


def test_the_limit_that_a_refusal_names_is_allowed():
    battery = BATTERY | {"energy_mwh": 9, "power_mw": 2 / 3, "final_mwh": 9}
    with pytest.raises(InputError, match=r"at most 2\.66666 MWh"):
        optima(battery=[battery])
    assert np.isfinite(optima(battery=[battery | {"final_mwh": 2.66666}])).all()


@pytest.mark.parametrize(
    ("initial", "profit"),
    # From 0.09, 15 m³/s are spare for the last hour. From 0.396, 100 are, and 30 must go in the first two.
    [(0.09, 0.8 * 15 * 80), (0.396, 0.8 * (20 * 50 + 10 * 60 + 20 * 70 + 50 * 80))],
)
def test_the_first_hour_may_bring_a_reservoir_into_its_range(initial, profit):
    assert optima(hydro=[HYDRO | {"initial_volume_hm3": initial}]) == pytest.approx([profit] * 2)


@pytest.mark.parametrize("initial", [0.06, 0.55])
def test_a_reservoir_that_cannot_reach_its_range_is_refused(initial):
    with pytest.raises(InputError, match="hour 1 cannot"):
        optima(hydro=[HYDRO | {"initial_volume_hm3": initial}])
