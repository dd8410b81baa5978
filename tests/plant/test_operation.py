"""Solar, load and signed contracts, and running a plan day by day."""

from dataclasses import replace

import numpy as np
import pytest
from random_plants import Case, case_with_every_key, listed, random_case, random_plan

from vpp_mpisppy import Contract, Grid, InputError, Plant, WindFarm
from vpp_mpisppy.plant.assets.load import Load
from vpp_mpisppy.plant.assets.solar import Solar
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.markets.forward_bet import bet_on_the_mean
from vpp_mpisppy.plant.operation import Settlement, operate
from vpp_mpisppy.readers.plant import parse_plant
from vpp_mpisppy.risk import MeanCVaR
from vpp_mpisppy.samples import Sample

NEUTRAL = MeanCVaR.of(0, 0.9)


def optima(case):
    return [
        solve().objective for solve in (case.extensive, case.lshaped, lambda: case.lshaped(compiled=False))
    ]


@pytest.mark.parametrize(("grid", "curtailed"), [(None, 0), (Grid(export_limit_mw=4), 3)])
def test_sun_load_and_a_signed_sale_by_hand(grid, curtailed):
    sun = [Solar(capacity_mw=30, curtailable=True), Solar(capacity_mw=10)]
    loads = [Load(tariff=70), Load(), Load(mw=1), Load(series="mill")]
    assets = [*sun, *loads, WindFarm(capacity_mw=5, series="north"), Contract(signed_mw=2, signed_price=45)]
    series = {"solar_mw": [[12, 8]], "load_mw": [[6, 2]], "mill": [[1, 1]], "north": [[3, 0]]}
    case = Case(Plant(assets, grid=grid), listed([[50, -10]], **series), NEUTRAL)
    pool = 50 * (12 + 3 - 6 - 2 - curtailed) - 10 * (2 - 2 - 2)
    assert optima(case) == pytest.approx([pool + 70 * (3 + 1) + 2 * (2 * 45 - 40)] * 3)


def test_relative_prices_are_offsets_from_the_mean():
    plant = Plant([Contract(block_mw=1, buy_prices=[2], sell_prices=[-1], relative=True)])
    (contract,) = plant.anchored(np.array([40.0, 60.0]), listed([[0, 0]]).horizon).assets
    assert (contract.buy_prices, contract.sell_prices, contract.relative) == ((52,), (49,), False)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Contract(signed_mw=1), "signed_price is missing"),
        (lambda: Contract(signed_mw=1, signed_price=2, sell_prices=[3]), "block_mw is missing"),
        (lambda: Load(mw=1, series="a"), "Keep one"),
        (lambda: Solar(capacity_mw=1, series="price"), "series: 'price' cannot name a series"),
        (lambda: WindFarm(capacity_mw=1).output_mw(np.ones(1), None), "needs hub_height_m"),
    ],
)
def test_wrong_keys(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize("with_grid", [False, True], ids=["free", "grid"])
@pytest.mark.parametrize("seed", range(700, 712))
def test_with_a_true_forecast_the_pieces_add_up_to_the_best_dispatch(seed, with_grid):
    case = random_case(seed, with_grid=with_grid, most_hours=8, step=(60, 30)[seed % 2])
    plan = random_plan(np.random.default_rng(seed), case.plant, case.scenarios.horizon.hours)
    check_the_pieces(with_one_scenario(case), plan)


SITE = {"with_grid": True, "reserves": False, "thermal": 1, "load": 1, "solar": 1, "battery": 0, "hydro": 0}
PLANTS = {"free": {"with_grid": False, "battery": 1}, "grid": {"with_grid": True, "battery": 1}, "site": SITE}


@pytest.mark.parametrize("kind", PLANTS)
@pytest.mark.parametrize("seed", range(4))
def test_they_add_up_with_every_key_too(seed, kind):
    case = case_with_every_key(seed, step=(60, 30, 15)[seed % 3], **PLANTS[kind])
    # Energy that costs money to keep is wasted, which `after` does not follow either.
    assets = [
        asset.changed(**{key: abs(value) for key, value in asset if key.startswith("end_value")})
        for asset in case.plant.assets
    ]
    case = with_one_scenario(replace(case, plant=replace(case.plant, assets=assets)))
    check_the_pieces(case, case.lshaped().xhat)


def with_one_scenario(case):
    # At a price below 0 a store may waste energy early, which `after` does not follow.
    series = {name: np.abs(paths[:1]) + (name == "price") for name, paths in case.scenarios.series.items()}
    return replace(case, scenarios=replace(case.scenarios, series=series, probability=None))


def check_the_pieces(case, xhat):
    plant, week, series = case.plant, case.scenarios, case.scenarios.series
    hours, per_hour, times = week.horizon.hours, week.horizon.steps_per_hour, week.horizon.times()
    hook = PlantRecourse(plant, week)
    (best,) = hook.load(Sample(0, 1), range(1), "highs").profits(hook.lift(xhat))
    if np.isneginf(best):
        assert operate(hook, xhat, Sample(0, 1), 1, "highs") is None
        return
    pieces, rest = [], xhat
    for first in range(0, hours, 3):
        later = {name: paths[:, first * per_hour :] for name, paths in series.items()}
        horizon = replace(week.horizon, hours=hours - first, start=times and times[first * per_hour])
        source = replace(week, series=later, horizon=horizon)
        done = operate(PlantRecourse(plant, source), rest, Sample(0, 1), min(3, hours - first), "highs")
        pieces.append(done.supply[[asset.physical for asset in plant.assets]])
        plant, rest = parse_plant(done.plant.to_toml(), "next.toml"), done.xhat
        assert plant == done.plant
    assert Settlement(case.plant, week, "highs").profit(xhat, np.hstack(pieces)) == pytest.approx(
        best, abs=0.01
    )


@pytest.mark.parametrize(
    ("price", "beta", "bet"), [(70, 0, 10 * 20), (51, 1, 0), (95, 1, 10 * 45), (49, 1, 0)]
)
def test_a_sale_is_a_bet_where_its_edge_outweighs_its_hedge(price, beta, bet):
    # The sale takes away all risk, which is worth 10 × 20 at β = 1.
    plant = Plant([WindFarm(capacity_mw=10), Contract(block_mw=10, buy_prices=[], sell_prices=[price])])
    hook, risk = PlantRecourse(plant, listed([[30], [70]], [[10], [10]])), MeanCVaR.of(beta, 0.5)
    assert bet_on_the_mean(hook, np.array([10.0, 1.0]), risk, Sample(0, 2), "highs") == pytest.approx(bet)
