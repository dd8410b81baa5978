"""Small real runs of every command, for the tests of the summary and the page."""

import copy
import datetime as dt
import functools
import re
import tempfile
from importlib import resources
from pathlib import Path
from types import ModuleType

import numpy as np
import pyomo.environ as pyo

import vpp_mpisppy as vpp
from vpp_mpisppy import Data, Output, Problem, Settings, Study

HOSTILE = '<script>document.title="ran"</script><img src=x>\x1b[2J\u202e'
SIZES = {
    "num_scens": 8,
    "replications": 3,
    "gap_batches": 3,
    "eval_scens": 40,
    "eval_batches": 3,
    "selection_batches": 1,
}
TINY = SIZES | {"eval_scens": 12}
DAY = Problem(case=2, data=Data(hours=24))


def stock_model(*, may_run_short, items=1):
    """Minimises. Without `may_run_short`, a demand above the stock is infeasible."""
    from mpisppy.utils import sputils

    def scenario_creator(name):
        demand = np.random.default_rng(sputils.extract_num(name)).uniform(4, 6)
        model = pyo.ConcreteModel()
        model.stock = pyo.Var(range(items), bounds=(0, 10 / items))
        model.short = pyo.Var(bounds=(0, 10 if may_run_short else 0))
        model.cover = pyo.Constraint(expr=sum(model.stock.values()) + model.short >= demand)
        cost = 1.7 * sum(model.stock.values())
        model.cost = pyo.Objective(expr=cost + 3 * model.short)
        sputils.attach_root_node(model, cost, [model.stock])
        model._mpisppy_probability = "uniform"
        return model

    module = ModuleType("stock")
    module.scenario_creator, module.kw_creator = scenario_creator, lambda cfg: {}
    module.scenario_names_creator = lambda count, start=None: [f"s{(start or 0) + n}" for n in range(count)]
    return Problem(module_name=module)


def _plant(folder, text, hours):
    (folder / "plant.toml").write_text(text, encoding="utf-8")
    return Problem(plant=folder / "plant.toml", data=Data(hours=hours))


def _every_asset(folder):
    text = (resources.files("vpp_mpisppy.plant") / "cases/template.toml").read_text(encoding="utf-8")
    name = HOSTILE.replace("\x1b", "\\u001b").replace('"', '\\"')
    text = re.sub(r"(?m)^name = .*$", lambda found: f'name = "{name}{found.start()}"', text)
    problem = _plant(folder, text + "\n[grid]\nexport_limit_mw = 90\nimport_limit_mw = 25\n", 12)
    return vpp.run_saa(problem, Settings(**TINY))


def _clock_change(folder):
    """The second day planned, 27 October 2024, has 25 hours in Madrid."""
    start, noise = dt.datetime(2024, 9, 1, tzinfo=dt.UTC), np.random.default_rng(0).normal(0, 5, 56 * 24)
    rows = (f"{start + dt.timedelta(hours=h)},{50 + h % 24 + e:.2f}\n" for h, e in enumerate(noise))
    (folder / "prices.csv").write_text("time,price\n" + "".join(rows))
    data = Data(
        prices=folder / "prices.csv", timezone="Europe/Madrid", start="2024-10-26", hours=97, history_weeks=6
    )
    return vpp.run_sample(Problem(data=data), Settings(num_scens=50))


def _undated(folder):
    rows = (f"{s},{h},{20 * s + h},0\n" for s in (1, 2, 3) for h in range(1, 745))
    (folder / "s.csv").write_text("scenario,hour,price,wind_mw\n" + "".join(rows))
    text = '[[contract]]\nname = "month"\nblock_mw = 5\nbuy_prices = [1]\nsell_prices = [0.5]\n'
    plant = _plant(folder, text, None).plant
    return vpp.run_solve(Problem(plant=plant, data=Data(scenarios=folder / "s.csv")))


def _given(folder, count):
    for beta in (0, 1):
        vpp.run_solve(DAY, Settings(beta=beta, num_scens=8), Output(folder / str(beta)))
    files = [folder / str(number % 2) / "plan.csv" for number in range(count)]
    return vpp.run_gap(DAY, Settings(**SIZES, estimator="paper"), xhat=files)


def _study(_):
    sizes = {
        "num_scens": (3, 10),
        "eval_scens": (20, 40),
        "selection_batches": (1, 1),
        "eval_batches": (2, 2),
    }
    design = Study(cases=(1,), replications=2, gap_scens=(3,), gap_batches=2, **sizes)
    return vpp.run_study(settings=Settings(max_iterations=3), study=design)


def _own_study(folder):
    sizes = {"num_scens": (2,), "eval_scens": (4,), "selection_batches": (1,), "eval_batches": (2,)}
    design = Study(risks=((0.5, 0.9),), replications=2, gap_batches=0, **sizes)
    return vpp.run_study(_plant(folder, 'name = "<script>"', 2), study=design)


HISTORY = Path(__file__).parents[2] / "examples" / "history.csv"


def _backtest(_):
    sale = vpp.Contract(block_mw=30, buy_prices=[], sell_prices=[-1], relative=True)
    plant = vpp.Plant([vpp.WindFarm(capacity_mw=30), sale], name="<b>farm")
    data = Data(prices=HISTORY, history=HISTORY, hours=6, history_weeks=6)
    return vpp.run_backtest(Problem(plant=plant, data=data), Settings(num_scens=20, eval_scens=128), weeks=9)


_RUNS = {
    "saa": lambda _: vpp.run_saa(DAY, Settings(**SIZES, worth=True)),
    "worst": lambda _: vpp.run_saa(DAY, Settings(**SIZES, alpha="worst", target_gap=1e-9, max_rounds=2)),
    "every_asset": _every_asset,
    "no_asset": lambda f: vpp.run_saa(_plant(f, 'name = ""', 1), Settings(**SIZES)),
    "unconverged": lambda _: vpp.run_saa(DAY, Settings(**SIZES, max_iterations=1)),
    "solve": lambda _: vpp.run_solve(DAY, Settings(num_scens=8, mean_weight=1, beta=3, worth=True)),
    "limit": lambda _: vpp.run_solve(DAY, Settings(num_scens=8, max_iterations=1)),
    "extensive": lambda _: vpp.run_solve(DAY, Settings(num_scens=1, method="ef")),
    "undated": _undated,
    "many_variables": lambda _: vpp.run_solve(
        stock_model(may_run_short=True, items=300), Settings(num_scens=3)
    ),
    "cost": lambda _: vpp.run_saa(stock_model(may_run_short=True), Settings(**TINY)),
    "infeasible": lambda _: vpp.run_saa(
        stock_model(may_run_short=False), Settings(**TINY | {"num_scens": 2})
    ),
    "two_plans": lambda folder: _given(folder, 2),
    "many_plans": lambda folder: _given(folder, 14),
    "frontier": lambda _: vpp.run_frontier(DAY, Settings(**SIZES), betas=(0, 0.3, 0.6, 1)),
    "infeasible_frontier": lambda _: vpp.run_frontier(
        stock_model(may_run_short=False), Settings(**TINY | {"num_scens": 2}), betas=(0, 1)
    ),
    "known_hours": lambda _: vpp.run_solve(
        Problem(case=2, data=Data(prices=HISTORY, history=HISTORY, hours=30, known_hours=24)),
        Settings(num_scens=8),
    ),
    "backtest": _backtest,
    "sample": _clock_change,
    "study": _study,
    "own_study": _own_study,
}
NAMES = tuple(_RUNS)


@functools.cache
def _run(name):
    with tempfile.TemporaryDirectory() as folder:
        return dict(_RUNS[name](Path(folder)))


def results_of(name):
    """A copy, which a test may change."""
    return copy.deepcopy(_run(name))


def numbers_in(text):
    return [float(found.replace(",", "")) for found in re.findall(r"-?\d[\d,]*(?:\.\d+)?", text)]
