"""With one scenario, the optimum is that of the same plant in PyPSA."""

import numpy as np
import pytest
from random_plants import Case, between, listed

from vpp_mpisppy import Battery, Grid, Hydro, Load, Plant, Solar, Thermal
from vpp_mpisppy.risk import MeanCVaR

HOURS = 12


def random_plant(rng, with_unit):
    """Prices are positive and the sun can be curtailed: PyPSA's charge and discharge do not share a step."""

    def outage():
        return [[first := int(rng.integers(3, HOURS - 1)), first + 1]]

    start_cost = between(rng, 0, 200)
    unit = Thermal(
        **{"min_power_mw": 6, "max_power_mw": 20, "startup_ramp_mw": 9, "shutdown_ramp_mw": 11},
        **{"ramp_up_mw": between(rng, 2, 6), "ramp_down_mw": between(rng, 2, 6), "outages": outage()},
        **{"min_up_h": 3, "min_down_h": 2, "cold_start_h": 0, "initial_status_h": -1, "initial_power_mw": 0},
        **{"hot_start_cost": start_cost, "cold_start_cost": start_cost, "shutdown_cost": 20},
        **{"fixed_cost": 50, "variable_cost": 4, "fuel_series": "gas", "heat_rate": 2},
    )
    battery = Battery(
        **{"power_mw": 5, "charge_mw": between(rng, 2, 8), "energy_mwh": 14, "min_mwh": 3, "initial_mwh": 7},
        **{"final_mwh": 5, "charge_efficiency": 0.9, "discharge_efficiency": 0.95, "cycle_cost": 2},
        **{"end_value_per_mwh": between(rng, 20, 80), "outages": outage()},
    )
    hydro = Hydro(
        **{"turbine_mw_per_m3s": 0.8, "pump_mw_per_m3s": 1, "max_turbine_m3s": 9, "max_pump_m3s": 6},
        **{"inflow_m3s": 1, "min_volume_hm3": 0.1, "max_volume_hm3": 0.2, "initial_volume_hm3": 0.15},
        **{"final_volume_hm3": 0.12, "end_value_per_hm3": between(rng, 0, 15000), "outages": outage()},
    )
    others = [battery, hydro, Solar(capacity_mw=20, curtailable=True, outages=outage()), Load(tariff=90)]
    fees = {"import_fee": between(rng, 1, 20), "export_fee": between(rng, 1, 5)}
    return Plant([unit] * with_unit + others, grid=Grid(export_limit_mw=22, import_limit_mw=9, **fees))


def pypsa_profit(plant, series, per_hour):
    pypsa = pytest.importorskip("pypsa")
    network, steps, grid = pypsa.Network(), HOURS * per_hour, plant.grid
    network.set_snapshots(range(steps))
    network.snapshot_weightings = network.snapshot_weightings / per_hour
    network.add("Bus", ["site", "battery", "hydro"])

    def add(component, name, **keys):
        network.add(component, name, **(keys if component == "Link" else {"bus": "site"} | keys))

    def in_service(asset):
        ((first, last),), hours = asset.outages, np.arange(steps) // per_hour + 1
        return 1.0 * ((hours < first) | (hours > last))

    def add_store(asset, levels, value, charge, discharge):
        (least, most, initial, final), name = levels, asset.kind
        floor = np.append(np.full(steps - 1, least), final) / most
        add("Store", name, bus=name, e_nom=most, e_min_pu=floor, e_initial=initial, marginal_cost=value)
        add("Link", f"{name} in", bus0="site", bus1=name, p_max_pu=in_service(asset), **charge)
        add("Link", f"{name} out", bus0=name, bus1="site", p_max_pu=in_service(asset), **discharge)

    price, (b,), (h,), (sun,) = series["price"], *map(plant.of_kind, ("battery", "hydro", "solar"))
    add("Generator", "import", p_nom=grid.import_limit_mw, marginal_cost=price + grid.import_fee)
    sales = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": price - grid.export_fee}
    add("Generator", "export", p_nom=grid.export_limit_mw, **sales)
    add("Generator", "sun", p_nom=1, p_max_pu=series["solar_mw"] * in_service(sun))
    add("Load", "load", p_set=series["load_mw"])
    kept = b.discharge_efficiency
    add_store(
        b,
        (b.min_mwh, b.energy_mwh, b.initial_mwh, b.final_mwh),
        b.end_value_per_mwh,
        {"p_nom": b.charge_mw, "efficiency": b.charge_efficiency},
        {"p_nom": b.power_mw / kept, "efficiency": kept, "marginal_cost": b.cycle_cost * kept},
    )
    volumes = np.array([h.min_volume_hm3, h.max_volume_hm3, h.initial_volume_hm3, h.final_volume_hm3])
    add_store(
        h,
        volumes * 1e6 / 3600,
        h.end_value_per_hm3 * 3600 / 1e6,
        {"p_nom": h.max_pump_m3s * h.pump_mw_per_m3s, "efficiency": 1 / h.pump_mw_per_m3s},
        {"p_nom": h.max_turbine_m3s, "efficiency": h.turbine_mw_per_m3s},
    )
    add("Generator", "inflow", bus="hydro", p_nom=h.inflow_m3s)
    for u in plant.of_kind("thermal"):
        shares = {
            "p_min_pu": u.min_power_mw,
            "ramp_limit_up": u.ramp_up_mw,
            "ramp_limit_down": u.ramp_down_mw,
        }
        shares |= {"ramp_limit_start_up": u.startup_ramp_mw, "ramp_limit_shut_down": u.shutdown_ramp_mw}
        add(
            "Generator",
            "unit",
            **{key: mw / u.max_power_mw for key, mw in shares.items()},
            **{"committable": True, "p_nom": u.max_power_mw, "p_max_pu": in_service(u)},
            **{"min_up_time": u.min_up_h, "min_down_time": u.min_down_h},
            **{"up_time_before": 0, "down_time_before": -u.initial_status_h},
            **{"start_up_cost": u.hot_start_cost, "shut_down_cost": u.shutdown_cost},
            **{"stand_by_cost": u.fixed_cost, "marginal_cost": u.variable_cost + u.heat_rate * series["gas"]},
        )
    assert network.optimize(solver_options={"mip_rel_gap": 0, "output_flag": False})[1] == "optimal"
    return plant.of_kind("load")[0].tariff * series["load_mw"].sum() / per_hour - network.objective


# PyPSA would start a unit within the hour, so only hourly plants have one.
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("seed", "step"), [(0, 60), (2, 15)])
def test_the_optimum_is_pypsas(seed, step):
    rng = np.random.default_rng(seed)
    ranges = {"price": (10, 120), "solar_mw": (0, 20), "load_mw": (2, 8), "gas": (10, 30)}
    series = {name: rng.uniform(*ends, HOURS * 60 // step) for name, ends in ranges.items()}
    plant = random_plant(rng, with_unit=step == 60)
    scenarios = listed(step=step, **{name: [values] for name, values in series.items()})
    ours = Case(plant, scenarios, MeanCVaR.of(0, 0.9)).lshaped()
    assert ours.xhat.any() == (step == 60)
    assert ours.objective == pytest.approx(pypsa_profit(plant, series, 60 // step), rel=1e-7)
