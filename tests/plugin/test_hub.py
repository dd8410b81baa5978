"""Our hub in mpi-sppy's wheel."""

import inspect
import json

import foreign_model
import numpy as np
import pyomo.environ as pyo
import pytest
from mpi_jobs import run, succeed
from mpisppy.spin_the_wheel import WheelSpinner
from mpisppy.utils import config, cvar
from mpisppy.utils.cvar import add_cvar, cvar_scenario_creator
from stock_mpisppy import ROOT, stock_optimum

from scenario_creators import vpp
from vpp_mpisppy import InputError, lshaped_hub

SCRIPT = ROOT / "tests" / "support" / "spin_wheels.py"
NAMES = [f"scen{number}" for number in range(6)]
RISK = {"beta": 0.5, "alpha": 0.6}
STOCK_RISK = {"cvar_mean_weight": 0.5, "cvar_weight": 0.5, "cvar_alpha": 0.6}


@pytest.fixture(autouse=True)
def _away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for mpi-sppy's log files


def case(spokes, **more):
    return {"module": "foreign_model", "count": len(NAMES), "spokes": spokes, **more}


def spin(ranks, folder, **cases):
    done = succeed(ranks, SCRIPT, json.dumps(cases), cwd=folder)
    return {label: json.loads((folder / f"{label}.json").read_text()) for label in cases}, done


def optimum(beta=0.5, **keywords):
    return stock_optimum(
        foreign_model.scenario_creator, NAMES, {"constant": 7, **keywords}, 1 - beta, beta, 0.6
    )


def alone(
    creator=foreign_model.scenario_creator, names=NAMES, keywords=None, cfg=None, denouement=None, **risk
):
    cfg = config.Config() if cfg is None else cfg
    wheel = WheelSpinner(
        lshaped_hub(cfg, creator, denouement, names, keywords or {"constant": 7}, **risk), []
    )
    wheel.spin()
    return wheel


def test_plans_and_bounds_pass_between_the_hub_and_stock_spokes(tmp_path):
    spokes = ["xhatlshaped", "subgradient"]
    seen, _ = spin(
        3,
        tmp_path,
        neutral=case(["xhatxbar", "subgradient"]),
        least=case(spokes, risk=RISK, options={"whole": True}),
        most=case(spokes, options={"maximise": True, "cvar": True, **STOCK_RISK}, spoke_risk=STOCK_RISK),
    )
    for label, sense, best in [
        ("neutral", 1, optimum(0)),
        ("least", 1, optimum(whole=True)),
        ("most", -1, optimum(maximise=True)),
    ]:
        wheel, heard = seen[label], seen[label]["heard"]
        assert [wheel["inner"], wheel["outer"]] == pytest.approx([best, best], rel=1e-6)
        # The spoke gives the hub's first plan the hub's value only if the VaR came with it.
        assert heard["inner"][0] == pytest.approx(heard["own"], rel=1e-6)
        # The spoke may have converged by the time that it is heard.
        assert 0 < sense * heard["outer"][0] <= sense * best or heard["outer"][0] == pytest.approx(best)
        written = [line.rpartition(",")[2] for line in (tmp_path / f"{label}.csv").read_text().splitlines()]
        assert list(map(float, written)) == wheel["nonants"] and len(written) == 2 + (label != "neutral")


def test_the_hub_on_several_ranks(tmp_path):
    plant = {"module": "scenario_creators.vpp", "count": 3, "options": {"case": 2, "hours": 6}, "risk": RISK}
    seen, _ = spin(
        3,
        tmp_path,
        alone=case([], risk=RISK),
        plant=case(["xhatshuffle"], hub_ratio=2, **plant),
    )
    assert seen["alone"]["inner"] == pytest.approx(optimum(), rel=1e-6)
    best = stock_optimum(vpp.scenario_creator, NAMES[:3], vpp.kw_creator(plant["options"]), 0.5, 0.5, 0.6)
    assert [seen["plant"]["inner"], seen["plant"]["outer"]] == pytest.approx([best, best], rel=1e-6)
    assert seen["plant"]["heard"]["inner"][0] == pytest.approx(seen["plant"]["heard"]["own"], rel=1e-6)


def test_a_spokes_better_plan_is_taken_and_a_false_bound_is_not(tmp_path):
    np.save(tmp_path / "best.npy", alone().local_nonant_cache()["ROOT"])
    offer = {"max_iterations": 1}
    seen, done = spin(
        2,
        tmp_path,
        offered=case(["better"], options=offer),
        false=case(["false"], risk=RISK),
        trusted=case(["false"]),
    )
    assert seen["offered"]["heard"]["own"] > optimum(0) + 0.1
    assert seen["offered"]["inner"] == pytest.approx(optimum(0), rel=1e-6)
    assert [seen["false"]["inner"], seen["false"]["outer"]] == pytest.approx([optimum()] * 2, rel=1e-6)
    # Without a VaR, a spoke's bound that no plan contradicts ends the solve.
    assert seen["trusted"]["outer"] == seen["trusted"]["inner"] == seen["trusted"]["heard"]["own"]
    assert done.stderr.count("FalseBound sent the outer bound") == 1


def test_a_risk_neutral_spoke_ends_the_job_with_one_message(tmp_path):
    done = run(4, SCRIPT, json.dumps({"x": case(["subgradient"], risk=RISK, spoke_risk={})}), cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("SubgradientOuterBound is risk neutral") == 1 and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cvar_alpha": 0.7}, "another level"),
        ({"cvar_weight": 0.6}, "other weights"),
        ({"cvar_mean_weight": 1.0}, "other weights"),
        ({"scenario_creator_kwargs": {"constant": 8}}, "other data"),
        ({"scenario_creator_kwargs": {"constant": 7, "maximise": True}}, "other data"),
        ({"all_scenario_names": NAMES[:5]}, "other scenario names"),
        ({"lagrangian": True}, "weights W"),
    ],
)
def test_spokes_of_another_problem_are_refused(changes, cause):
    from mpisppy.cylinders.lagrangian_bounder import LagrangianOuterBound
    from mpisppy.cylinders.subgradient_bounder import SubgradientOuterBound

    from vpp_mpisppy.plugin.hub_spokes import check_spokes

    hub = lshaped_hub(config.Config(), foreign_model.scenario_creator, None, NAMES, {"constant": 7}, **RISK)
    risk = {name: changes.get(name, value) for name, value in STOCK_RISK.items()}
    creator = {"scenario_creator": cvar_scenario_creator(foreign_model.scenario_creator, **risk)}
    kind = LagrangianOuterBound if "lagrangian" in changes else SubgradientOuterBound
    with pytest.raises(InputError, match=cause):
        check_spokes(hub, [{"spcomm_class": kind, "opt_kwargs": hub["opt_kwargs"] | creator | changes}])


def test_a_transformed_creator_is_transformed_once():
    transformed = cvar_scenario_creator(foreign_model.scenario_creator, **STOCK_RISK)

    def transforms_itself(name, **keywords):
        add_cvar(scenario := foreign_model.scenario_creator(name, **keywords), **STOCK_RISK)
        return scenario

    for wheel in (alone(transformed), alone(transformed, **RISK), alone(transforms_itself)):
        assert wheel.BestInnerBound == pytest.approx(optimum(), rel=2e-6)
    for creator in (transformed, transforms_itself):
        with pytest.raises(InputError, match="without the transform"):
            alone(creator, beta=0.5, alpha=0.9)


@pytest.fixture
def bounded_transform(monkeypatch):
    """The transform with `eta_lb` and `eta_ub`: mpi-sppy's own after 0.14, and otherwise a stand-in."""

    def stand_in(scenario_creator, *, cvar_mean_weight, cvar_weight, cvar_alpha, eta_lb=None, eta_ub=None):
        def creator(name, **keywords):
            scenario = scenario_creator(name, **keywords)
            add_cvar(
                scenario, cvar_mean_weight=cvar_mean_weight, cvar_weight=cvar_weight, cvar_alpha=cvar_alpha
            )
            scenario._mpisppy_cvar_eta.bounds = eta_lb, eta_ub
            return scenario

        creator.__module__ = cvar.__name__
        return creator

    if "eta_lb" not in inspect.signature(cvar_scenario_creator).parameters:
        monkeypatch.setattr(cvar, "cvar_scenario_creator", stand_in)
    return lambda **bounds: cvar.cvar_scenario_creator(foreign_model.scenario_creator, **STOCK_RISK, **bounds)


@pytest.mark.parametrize("in_config", [False, True])
def test_a_spoke_may_have_the_hubs_bounds_on_the_var(in_config, bounded_transform):
    from mpisppy.cylinders.subgradient_bounder import SubgradientOuterBound

    from vpp_mpisppy.plugin.hub_spokes import check_spokes

    cfg, bounded = config.Config(), bounded_transform(eta_lb=0.0, eta_ub=1e4)
    if in_config:
        for name, value in {"cvar": True, "cvar_eta_lb": 0.0, "cvar_eta_ub": 1e4, **STOCK_RISK}.items():
            cfg.quick_assign(name, type(value), value)
    hub = lshaped_hub(
        cfg, foreign_model.scenario_creator if in_config else bounded, None, NAMES, {"constant": 7}
    )

    def check(creator):
        keywords = hub["opt_kwargs"] | {"scenario_creator": creator}
        check_spokes(hub, [{"spcomm_class": SubgradientOuterBound, "opt_kwargs": keywords}])

    check(bounded)
    with pytest.raises(InputError, match="another eta_lb or eta_ub"):
        check(bounded_transform(eta_lb=0.0))


@pytest.mark.parametrize("maximise", [False, True])
def test_bounds_on_the_var_are_refused_only_if_they_cut_it_off(maximise, bounded_transform):
    keywords = {"maximise": maximise, "constant": 7}
    var = alone(keywords=keywords, **RISK).local_nonant_cache()["ROOT"][-1]
    wide = bounded_transform(eta_lb=var - 1, eta_ub=var + 1)
    best = stock_optimum(wide, NAMES, keywords)
    assert alone(wide, keywords=keywords).BestInnerBound == pytest.approx(best, rel=2e-6)
    for name, bound in [("eta_lb", var + 1), ("eta_ub", var - 1)]:
        with pytest.raises(InputError, match=f"{name} is {bound:g}, and the VaR .* is {var:g}"):
            alone(bounded_transform(**{name: bound}), keywords=keywords)


@pytest.mark.parametrize("maximise", [False, True])
def test_the_scenarios_hold_the_best_recourse_even_outside_the_tail(maximise, tmp_path):
    held = {}
    keywords = {"maximise": maximise, "constant": 7}
    wheel = alone(keywords=keywords, denouement=lambda _, name, m: held.update({name: m}), beta=1, alpha=0.6)
    assert np.mean([pyo.value(m.WITH_CVAR) for m in held.values()]) == pytest.approx(wheel.BestInnerBound)

    def with_the_plan(name):
        scenario = foreign_model.scenario_creator(name, **keywords)
        for i, variable in scenario.size.items():
            variable.bounds = (held[name].size[i].value,) * 2
        return scenario

    for name in NAMES:
        assert pyo.value(held[name].objective.expr) == pytest.approx(stock_optimum(with_the_plan, [name], {}))
    wheel.write_tree_solution(tmp_path / "tree")
    assert len(list((tmp_path / "tree").iterdir())) == len(NAMES)


@pytest.mark.parametrize(("numbers", "hooked"), [([4, 5, 6], True), ([6, 2, 9], False)])
def test_the_hook_serves_only_a_run_of_consecutive_scenarios(numbers, hooked):
    names, keywords = [f"scen{number}" for number in numbers], vpp.kw_creator({"case": 2, "hours": 4})
    wheel = alone(vpp.scenario_creator, names, keywords, **RISK)
    assert (wheel.spcomm.opt.model.hook is not None) == hooked
    best = stock_optimum(vpp.scenario_creator, names, keywords, 0.5, 0.5, 0.6)
    assert wheel.BestInnerBound == pytest.approx(best, rel=2e-6)


def test_the_limits_are_those_of_the_config(caplog):
    cfg = config.Config()
    cfg.popular_args()
    cfg.two_sided_args()
    cfg.set_value({"max_iterations": 2, "rel_gap": 0.0})
    early = alone(cfg=cfg, **RISK)
    assert early.BestOuterBound < optimum() < early.BestInnerBound and "iteration limit" in caplog.text
    cfg.set_value({"max_iterations": 500, "rel_gap": 0.0})
    exact = alone(cfg=cfg, **RISK)
    gap = early.BestInnerBound - early.BestOuterBound
    cfg.set_value({"max_iterations": 500, "rel_gap": 0.0, "abs_gap": 1.001 * gap})
    loose = alone(cfg=cfg, **RISK)
    assert loose.spcomm.current_iteration() <= 2 < exact.spcomm.current_iteration() < 100


def test_no_log_file_appears_until_a_hub_is_built(tmp_path):
    succeed(None, "-c", "from vpp_mpisppy import *", cwd=tmp_path)
    assert not list(tmp_path.iterdir())
