"""Seeded random plants and scenarios, drawn so that the corners of each asset's data come up often."""

import csv
import datetime as dt
import json
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np
from plant_rules import allowed

from scenario_creators import vpp
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.lshaped.extensive import solve_extensive
from vpp_mpisppy.lshaped.solution import StopRules
from vpp_mpisppy.lshaped.strategy import solve_lshaped
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.plant import plant_of
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import Horizon
from vpp_mpisppy.uncertainty.given import ListedScenarios

RULES = StopRules(rel_gap=1e-8, max_iterations=2000, time_limit=600)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def between(rng, low, high):
    """Whole numbers half of the time, since ties are where algorithms slip."""
    return float(np.clip(round(rng.uniform(low, high), pick(rng, 0, 3)), low, high))


def thermal(rng, hours):
    low = pick(rng, 0.0, *[between(rng, 5, 40)] * 4)
    high = low + pick(rng, 0.0, *[between(rng, 10, 80)] * 6)

    def ramp():
        return pick(rng, 0.0, 1e6, high - low, *[between(rng, 2, 30)] * 5)

    def edge_ramp():
        return low + pick(rng, 0.0, 0.0, 1e6, *[between(rng, 1, 50)] * 3)

    def duration():
        return pick(rng, 0, 1, 1, 2, 2, 3, 4, hours + 2)

    status = pick(rng, 1, -1) * pick(rng, 1, 1, 2, 3, 5, 100)
    hot = pick(rng, 0.0, between(rng, 0, 300))
    return {
        "min_power_mw": low,
        "max_power_mw": high,
        "ramp_up_mw": ramp(),
        "ramp_down_mw": ramp(),
        "startup_ramp_mw": edge_ramp(),
        "shutdown_ramp_mw": edge_ramp(),
        "min_up_h": duration(),
        "min_down_h": duration(),
        "cold_start_h": duration(),
        "fixed_cost": pick(rng, 0.0, -20.0, *[between(rng, 0, 400)] * 3),
        "variable_cost": between(rng, -5, 60),
        "hot_start_cost": hot,
        "cold_start_cost": hot + pick(rng, 0.0, *[between(rng, 0, 600)] * 3),
        "shutdown_cost": pick(rng, 0.0, between(rng, 0, 150)),
        "initial_status_h": status,
        "initial_power_mw": pick(rng, low, high, between(rng, low, high)) if status > 0 else 0.0,
    }


def wind(rng, hours):
    return {
        "capacity_mw": pick(rng, 0.0, *[between(rng, 5, 40)] * 8),
        "hub_height_m": 80,
        "curve_speed_ms": [3, 12, 25],
        "curve_output": [0, 1, 1],
        "curtailable": pick(rng, True, True, False),
    }


def hydro(rng, hours):
    low = pick(rng, 0.0, between(rng, 0, 5))
    high = low + pick(rng, 0.0, 500.0, *[rng.uniform(0.02, 0.5)] * 5)
    initial = pick(rng, low, high, rng.uniform(low, high), rng.uniform(low, high))
    pump, inflow = pick(rng, 0.0, *[between(rng, 5, 30)] * 4), pick(rng, 0.0, between(rng, 0, 40), 1.0)
    most = min(high, initial + hours * 0.0036 * (pump + inflow))
    return {
        "turbine_mw_per_m3s": pick(rng, 1.1, 0.99, 0.7),
        "pump_mw_per_m3s": 1.1,
        "max_turbine_m3s": pick(rng, 0.0, *[between(rng, 5, 30)] * 4),
        "max_pump_m3s": pump,
        "inflow_m3s": inflow,
        "initial_volume_hm3": initial,
        "min_volume_hm3": low,
        "max_volume_hm3": high,
        "final_volume_hm3": pick(rng, 0.0, initial, initial, most, rng.uniform(initial, most)),
    }


def battery(rng, hours):
    power = pick(rng, 0.0, *[between(rng, 2, 25)] * 8)
    energy, charging = pick(rng, 0.0, 5000.0, *[between(rng, 2, 80)] * 6), pick(rng, 1.0, 0.95, 0.6)
    initial = pick(rng, 0.0, energy, between(rng, 0, energy), between(rng, 0, energy))
    most = min(energy, initial + hours * power * charging)
    return {
        "power_mw": power,
        "energy_mwh": energy,
        "charge_efficiency": charging,
        "discharge_efficiency": pick(rng, 1.0, 0.9, 0.6),
        "initial_mwh": initial,
        "final_mwh": pick(rng, 0.0, initial, initial, most, rng.uniform(initial, most)),
        "cycle_cost": pick(rng, 0.0, between(rng, 0, 10)),
    }


def contract(rng, hours):
    spread = pick(rng, 12, 12, 0, -6)
    return {
        "block_mw": pick(rng, 0.0, *[between(rng, 5, 30)] * 8),
        "buy_prices": [between(rng, 30, 42) + spread for _ in range(rng.integers(4))],
        "sell_prices": [between(rng, 30, 42) for _ in range(rng.integers(4))],
    }


def grid(rng):
    limits = {
        "export_limit_mw": pick(rng, None, 0.0, *[between(rng, 5, 100)] * 6),
        "import_limit_mw": pick(rng, None, 0.0, *[between(rng, 2, 30)] * 3),
    }
    return {key: limit for key, limit in limits.items() if limit is not None}


MAKERS = {make.__name__: make for make in (thermal, wind, hydro, battery, contract)}


def random_tables(rng, hours, *, with_grid):
    """The content of a plant file."""
    tables = {
        kind: [make(rng, hours) for _ in range(pick(rng, 0, 1, 1, 1, 2))] for kind, make in MAKERS.items()
    }
    return tables | ({"grid": grid(rng)} if with_grid else {})


def random_prices(rng, count, hours):
    level, swing = pick(rng, 40, 40, 40, 10, -30), pick(rng, 0, 5, 30, 30, 60)
    price = level + 12 * rng.normal(size=(count, 1)) + swing * np.sin(rng.uniform(0.3, 2) * np.arange(hours))
    return (price + swing / 2 * rng.normal(size=(count, hours))).round(pick(rng, -1, 2))


def listed(price, wind_mw=None, probability=None, step=60, **series):
    series |= {"price": price} | ({} if wind_mw is None else {"wind_mw": wind_mw})
    horizon = Horizon(np.shape(price)[1] * step // 60, step)
    return ListedScenarios(
        horizon, {name: np.asarray(paths, float) for name, paths in series.items()}, probability
    )


def random_scenarios(rng, plant, hours, count, step=60):
    hours = hours * 60 // step
    capacity = sum(farm.capacity_mw for farm in plant.of_kind("wind"))
    wind_mw = (
        capacity * np.clip(rng.uniform(-0.3, 1.2, (count, hours)), 0, 1) if plant.of_kind("wind") else None
    )
    probability = pick(rng, None, *[rng.dirichlet(np.ones(count))] * 3)
    return listed(random_prices(rng, count, hours), wind_mw, probability, step)


@dataclass(frozen=True)
class Case:
    plant: Plant
    scenarios: ListedScenarios
    risk: MeanCVaR

    @property
    def sample(self):
        return Sample(0, len(self.scenarios))

    def model(self, *, compiled=True):
        keywords = {"plant": self.plant, "source": self.scenarios}
        return Model(vpp, lambda _: keywords, num_scens=len(self.scenarios), use_batch_recourse=compiled)

    def load(self, *, compiled=True):
        return self.model(compiled=compiled).load(self.sample, range(self.sample.size))

    def lshaped(self, *, compiled=True):
        return solve_lshaped(self.model(compiled=compiled), self.sample, self.risk, RULES, Team.alone())

    def extensive(self):
        return solve_extensive(self.model(), self.sample, self.risk, RULES)


def random_case(seed, *, with_grid, most_hours=24, step=60, **most_of_kind):
    rng = np.random.default_rng([seed, with_grid])
    hours, count = min(pick(rng, 1, 2, 3, 5, 6, 8, 8, 12, 12, 24), most_hours), pick(rng, 1, 2, 3, 4, 6)
    tables = random_tables(rng, hours, with_grid=with_grid)
    plant = plant_of(tables | {kind: tables[kind][:most] for kind, most in most_of_kind.items()})
    alpha = pick(rng, 0.0, 0.5, 0.9, 0.999, (count - 1) / count, rng.uniform())
    risk = MeanCVaR.of(pick(rng, 0.0, 0.5, 1.0, rng.uniform()), alpha)
    return Case(plant, random_scenarios(rng, plant, hours, count, step), risk)


def _further_keys(rng, kind, keys, horizon):
    def sometimes(**more):
        return pick(rng, {}, more, more)

    if kind == "contract":
        signed = sometimes(signed_mw=between(rng, -9, 9), signed_price=between(rng, 20, 50))
        return keys | signed | {"hours": pick(rng, "base", "peak", "offpeak")}
    first = int(rng.integers(horizon.hours))
    hours = [first, first + pick(rng, 0, 0, 1, 3)]
    times = [f"{horizon.start + dt.timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in hours]
    keys = keys | {"outages": pick(rng, [], [], [[hour + 1 for hour in hours]], [times])}
    if kind == "thermal":
        mw = np.unique(np.linspace(keys["min_power_mw"], keys["max_power_mw"], pick(rng, 2, 3, 5)))
        slopes = np.sort([between(rng, -10, 30) for _ in mw[1:]])
        cost = np.cumsum([between(rng, 0, 100), *(slopes * np.diff(mw))])
        keys |= sometimes(cost_curve_mw=mw.tolist(), cost_curve_per_h=cost.tolist())
        keys |= sometimes(fuel_series="gas", heat_rate=between(rng, 1, 3), variable_cost=between(rng, -5, 9))
    elif kind == "battery":
        keys |= sometimes(min_mwh=between(rng, 0, keys["initial_mwh"]))
        keys |= sometimes(charge_mw=pick(rng, 0.0, *[between(rng, 2, 25)] * 5))
        keys |= sometimes(end_value_per_mwh=between(rng, -10, 60), final_mwh=0.0)
    elif kind == "hydro":
        keys |= sometimes(end_value_per_hm3=between(rng, -2000, 15000), final_volume_hm3=0.0)
    return keys


def reserve(rng, holder):
    prices = {"prices": [between(rng, -2, 40) for _ in range(pick(rng, 1, 2, 7))]}
    return pick(rng, prices, {"series": "reserve_price"}) | {
        "asset": holder,
        "direction": pick(rng, "up", "down", "both"),
        "block_h": pick(rng, 1, 2, 2, 4, 100),
        "max_mw": pick(rng, 100.0, *[between(rng, 1, 25)] * 3),
        "hold_h": pick(rng, 0.0, 0.25, 1.0, 1.0, 2.0),
    }


def case_with_every_key(seed, *, with_grid, step=60, most_hours=8, reserves=True, **count_of_kind):
    """Draws until the plant passes its checks. The horizon begins on a Friday, and may cross 20:00."""
    rng = np.random.default_rng([seed, with_grid, step])
    hours, count = min(pick(rng, 1, 3, 5, 6, 8, 8, 12), most_hours), pick(rng, 1, 2, 3, 4)
    horizon = Horizon(hours, step, dt.datetime(2024, 3, 8, 17, tzinfo=ZoneInfo("Europe/Berlin")))
    makers = MAKERS | {
        "solar": lambda *_: {"capacity_mw": 20.0, "curtailable": pick(rng, True, True, False)},
        "load": lambda *_: pick(rng, {}, {"mw": 2.0}) | {"tariff": between(rng, 0, 60)},
    }
    while True:
        counts = {kind: pick(rng, 0, 1, 1) for kind in makers} | count_of_kind
        tables = {
            kind: [
                _further_keys(rng, kind, make(rng, hours), horizon) | {"name": f"{kind} {number}"}
                for number in range(counts[kind])
            ]
            for kind, make in makers.items()
        }
        holders = [keys["name"] for keys in tables["thermal"] + tables["battery"]] * reserves
        tables["reserve"] = [reserve(rng, name) for name in holders for _ in range(pick(rng, 0, 1, 2, 2))]
        fees = {key: pick(rng, 0.0, *[between(rng, 0, 25)] * 2) for key in ("import_fee", "export_fee")}
        plant = plant_of(tables | ({"grid": pick(rng, {}, grid(rng), grid(rng)) | fees} if with_grid else {}))
        try:
            plant.check_horizon(horizon, "")
            break
        except InputError:
            continue
    most = {"solar_mw": 20, "load_mw": 4, "gas": 20, "reserve_price": 30}
    series = {name: rng.uniform(0, high, (count, horizon.steps)).round(1) for name, high in most.items()}
    scenarios = replace(random_scenarios(rng, plant, hours, count, step), horizon=horizon)
    return Case(plant, scenarios.with_series(**series), MeanCVaR.of(pick(rng, 0.0, 0.5, 1.0), 0.6))


def random_plan(rng, plant, hours, start=None):
    horizon = Horizon(hours, start=start)
    decisions = [np.empty(0)]
    for asset in plant.assets:
        kind, own = asset.kind, asset.default_decisions(horizon)
        if kind == "thermal":
            tries = (np.cumsum(rng.random(hours) < 0.3) % 2 != asset.starts_on for _ in range(20))
            tries = (on & asset.available_hours(horizon) for on in tries)
            own = next((asset.decisions(on * 1.0) for on in tries if allowed(asset, on)), own)
        elif kind == "contract":
            own = asset.tidy(rng.uniform(0, asset.block_mw * asset.delivers(horizon).max(), len(own)))
        elif kind == "reserve":
            most = min(asset.max_mw, pick(rng, 0.5, 2, 5, 20))
            own = np.array([pick(rng, 0.0, most, rng.uniform(0, most)) for _ in own])
        decisions.append(own)
    return np.concatenate(decisions)


def toml_of(tables):
    def lines(table):
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())

    text = lines({key: value for key, value in tables.items() if not isinstance(value, list | dict)})
    text += "".join(f"[[{kind}]]\n{lines(table)}" for kind in MAKERS for table in tables.get(kind, []))
    return text + (f"[grid]\n{lines(tables['grid'])}" if "grid" in tables else "")


def write_scenarios(path, price, wind_mw=None, probability=None):
    price = np.asarray(price, float)
    wind_mw = np.broadcast_to(0.0 if wind_mw is None else wind_mw, price.shape)
    probability = np.full(len(price), 1 / len(price)) if probability is None else probability
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["scenario", "hour", "price", "wind_mw", "probability"])
        for (s, t), value in np.ndenumerate(price):
            rows.writerow([s + 1, t + 1, value, wind_mw[s, t], probability[s]])
    return path
