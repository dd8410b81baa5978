"""The many ways in which people write mpi-sppy models: each is solved rightly, or refused with a cure."""

import operator
import random
from types import ModuleType

import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.utils.cvar import add_cvar
from mpisppy.utils.sputils import attach_root_node, extract_num
from solver_names import installed

from vpp_mpisppy import Problem, Settings, run_gap, run_saa, run_solve
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.lshaped.master.problem import Master
from vpp_mpisppy.model import Model
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import translate

DEMANDS = [2.0, 4.0, 9.0]
METHODS = ["lshaped", "ef"]


def names_from(first):
    def creator(num_scens, start=None):
        return [f"scen{row + (first if start is None else start)}" for row in range(num_scens)]

    return creator


def shop(style, names=None):
    """Stock costs 1, and a shortage 4. `style` changes a scenario, and may attach its root node."""

    def scenario_creator(name):
        number, m = extract_num(name), pyo.ConcreteModel()
        m.demand = pyo.Param(initialize=DEMANDS[number % 3], mutable=True)
        m.stock, m.spare, m.short = (pyo.Var(within=pyo.NonNegativeReals) for _ in range(3))
        m.meet = pyo.Constraint(expr=m.stock + m.short >= m.demand)
        m.cost = pyo.Objective(expr=m.stock + m.spare + 4 * m.short)
        style(m, number)
        if not hasattr(m, "_mpisppy_node_list"):
            attach_root_node(m, 0, [m.stock, m.spare])
        return m

    module = ModuleType("shop")
    module.scenario_creator, module.kw_creator = scenario_creator, lambda cfg: {}
    module.scenario_names_creator = names or names_from(0)
    return module


def solve(module, **settings):
    return run_solve(Problem(module_name=module), Settings(**{"num_scens": 3, "alpha": 0.5} | settings))


def plain(m, number):
    pass


def bare_variable(m, number):
    attach_root_node(m, 0, m.stock)


def probability_as_a_parameter(m, number):
    m.weight = pyo.Param(initialize=[6, 3, 1][number], mutable=True)
    m._mpisppy_probability = m.weight / 10


def limits_that_stand_for_none(m, number):
    m.stock.setub(1e30)
    m.wide = pyo.Constraint(expr=(-1e20, m.short, 1e20))


def supplementary_binary(m, number):
    m.open, m.opened = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    m.opening = pyo.Constraint(expr=m.opened == m.open)
    m.meet.set_value(m.stock + m.short + 5 * m.opened >= m.demand)
    m.cost.expr += 2 * m.opened
    attach_root_node(m, 0, [m.stock, m.open], nonant_ef_suppl_list=[m.opened, m.stock])


def hot_start(rule, cost):
    """Opening supplies 5 and costs 5, or 2 if it is hot. The saving comes through a variable."""

    def style(m, number):
        m.open, m.hot, m.fee = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, 9))
        m.only_if_open = pyo.Constraint(expr=m.hot <= m.open)
        m.price = pyo.Constraint(expr=rule(m.fee, 5 * m.open - 3 * m.hot))
        m.meet.set_value(m.stock + m.short + 5 * m.open >= m.demand)
        m.cost.expr += m.fee
        attach_root_node(m, cost(m), [m.stock, m.open], nonant_ef_suppl_list=[m.hot])

    return style


def impossible_and_infeasible(impossible):
    def style(m, number):
        m._mpisppy_probability = 0.5 * (number != impossible)
        if number == impossible:
            m.none = pyo.Constraint(expr=m.stock <= 1)
            m.short.setub(0)

    return style


def whole_shortage_in_one_scenario(m, number):
    m.stock.setub(6.5)
    if number == 2:
        m.short.domain = pyo.NonNegativeIntegers


def big_m(m, number):
    m.open = pyo.Var(within=pyo.Binary)
    m.only_if_open = pyo.Constraint(expr=m.stock <= 1e8 * m.open)
    m.cost.expr += 3 * m.open
    attach_root_node(m, 0, [m.stock, m.open])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("style", "beta", "cost"),
    [
        (bare_variable, 0.5, 9),
        (limits_that_stand_for_none, 0.5, 9),
        (probability_as_a_parameter, 0, 4 + 0.1 * 4 * 5),
        (supplementary_binary, 0.5, 2 + 4),
        (hot_start(operator.eq, lambda m: 0), 0.5, 2 + 4),
        (hot_start(operator.ge, lambda m: m.stock + m.fee), 0.5, 2 + 4),
        (impossible_and_infeasible(0), 0.5, 9),
        (impossible_and_infeasible(2), 0.5, 4),
    ],
)
def test_the_optimum_is_that_found_by_hand(style, beta, cost, method):
    found = solve(shop(style), beta=beta, method=method)
    assert (found["objective"], found["status"]) == (pytest.approx(cost), "optimal")


def test_supplementary_variables_stay_out_of_the_plan_and_follow_from_it(tmp_path):
    module = shop(supplementary_binary)
    assert solve(module)["xhat"] == pytest.approx({"stock": 4, "open": 1})
    np.save(tmp_path / "plan.npy", [5.0, 1.0])
    sizes = Settings(beta=0, num_scens=3, eval_scens=3, eval_batches=2, gap_batches=2, alpha=0.5)
    found = run_gap(Problem(module_name=module), sizes, xhat=tmp_path / "plan.npy")
    assert (found["value"]["estimate"], found["gap"]["estimate"]) == pytest.approx((7, 1), abs=1e-5)


def test_the_extensive_form_takes_integer_recourse_in_some_scenarios_only():
    found = solve(shop(whole_shortage_in_one_scenario), beta=0, method="ef")
    assert found["objective"] == found["distribution"]["mean"] == pytest.approx(6 + 4 * 3 / 3)


@pytest.mark.parametrize("method", METHODS)
def test_a_big_m_row_lets_nothing_through(method):
    found = solve(shop(big_m), beta=0, method=method)
    assert found["xhat"]["stock"] <= 1e8 * found["xhat"]["open"]
    assert found["status"] == "optimal"
    assert (found["objective"], found["bound"]) == pytest.approx((12, 12))


def test_an_optimum_that_holds_only_by_the_solvers_tolerance_is_refused():
    with pytest.raises(RunError, match="big-M"):
        solve(shop(big_m), beta=0, method="ef", solver_name=installed("glpk"))


@pytest.mark.parametrize("name", ["highs", "cplex"])
@pytest.mark.parametrize("unit", [1e-8, 1e10])
def test_the_extensive_form_in_any_unit_of_money(unit, name):
    module = shop(lambda m, number: m.cost.set_value(unit * m.cost.expr))
    found = solve(module, method="ef", solver_name=installed(name))
    assert (found["objective"] / unit, found["distribution"]["mean"] / unit) == pytest.approx((9, 9))


def chances(*weights):
    return lambda m, number: setattr(m, "_mpisppy_probability", weights[number % 3])


def test_worst_with_unequal_probabilities_names_the_level_of_the_worst_scenario():
    module = shop(chances(0.7, 0.25, 0.05))
    found = solve(module, beta=1, alpha="worst")
    assert found["objective"] == pytest.approx(4 + 3 * 0.05 * 4 * 5)
    assert "give Settings(alpha=0.95)." in found["warnings"][0]
    assert solve(module, beta=1, alpha=0.95)["objective"] == pytest.approx(9)
    assert solve(shop(plain), beta=1, alpha="worst")["warnings"] == []


SMALL = {"num_scens": 9, "replications": 2, "eval_scens": 7, "eval_batches": 2, "gap_batches": 0, "beta": 0}


def add_noise(m, number):
    """Without it the scenarios repeat, and are solved as a list."""
    m.demand.value += random.Random(number).random() / 100


@pytest.mark.parametrize(("weights", "warned"), [((0.7, 0.25, 0.05), True), ((0.3, 0.3, 0.3), False)])
def test_the_bias_of_unequal_probabilities_is_warned_of(weights, warned):
    def noisy(m, number):
        chances(*weights)(m, number)
        add_noise(m, number)

    found = run_saa(Problem(module_name=shop(noisy)), Settings(**SMALL))
    assert any("bias of order 1/N" in warning for warning in found["warnings"]) == warned


def test_foresight_with_a_scenario_that_cannot_happen():
    """The plan stocks 4, and foresight stocks 2 or 4."""
    worth = solve(shop(chances(0.5, 0.5, 0)), beta=0, worth=True)["worth"]
    assert worth["perfect_information"]["expected"]["estimate"] == pytest.approx(1)


def test_a_warm_start_on_too_few_scenarios_to_bound_the_plan_is_done_without():
    """A spare earns 1, but in one scenario of nine each beyond the third costs 20."""
    rare = (Design(9, 2, 7, 1, 2, 9, 0).pilot().start + 6) % 9

    def speculative(m, number):
        add_noise(m, number)
        m.excess = pyo.Var(within=pyo.NonNegativeReals)
        m.beyond = pyo.Constraint(expr=m.excess >= m.spare - 3)
        m.cost.expr += 20 * (number % 9 == rare) * m.excess - 2 * m.spare

    problem = Problem(module_name=shop(speculative))
    assert run_saa(problem, Settings(**SMALL))["xhat"]["spare"] == pytest.approx(3)
    with pytest.raises(InputError, match=r"unbounded.*raise Settings.num_scens"):
        run_saa(problem, Settings(**SMALL | {"num_scens": 2}))


def test_a_stall_is_not_blamed_on_the_limits(monkeypatch):
    append = Master._append
    monkeypatch.setattr(Master, "_append", lambda self, rows, constants: append(self, rows, constants + 0.5))
    found = solve(shop(plain), beta=0)
    assert found["status"] == "iteration_limit" and "tolerances allow no progress" in found["warnings"][0]
    assert "Raise Settings.max_iterations" in solve(shop(plain), beta=0, max_iterations=1)["warnings"][0]


def unseeded(m, number):
    m.demand = np.random.default_rng().uniform(1, 9)


def undecided_supplement(m, number):
    attach_root_node(m, 0, [m.spare], nonant_ef_suppl_list=[m.stock])


def slice_of_indexed_variables(m, number):
    m.sites = pyo.Block([1, 2], rule=lambda site, _: site.add_component("size", pyo.Var([1, 2])))
    attach_root_node(m, 0, [m.sites[:].size])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("style", "cause"),
    [
        (lambda m, n: attach_root_node(m, 0, [m.stock, m.spare][:: 1 - 2 * (n % 2)]), "in one order"),
        (lambda m, n: attach_root_node(m, 0, [m.stock, m.spare][: 1 + n]), "has 2 first-stage variables"),
        (lambda m, n: n == 2 and m.cost.set_sense(pyo.maximize), "'scen2' has an objective of the other"),
        (lambda m, n: n and setattr(m.stock, "domain", pyo.Integers), "another domain for 'stock'"),
        (lambda m, n: n and setattr(m, "_mpisppy_probability", 1 / 3), "in every scenario, or in none"),
        (lambda m, n: setattr(m, "_mpisppy_probability", "even"), "Give a number, or 'uniform'"),
        (lambda m, n: m.short.fix(), "'short' is fixed without a value"),
        (unseeded, "other data each time"),
        (undecided_supplement, "'stock' is in nonant_ef_suppl_list"),
        (slice_of_indexed_variables, r"'sites\[1\].size' .* no single Var"),
    ],
)
def test_what_has_no_one_meaning_is_refused(style, cause, method):
    with pytest.raises(InputError, match=cause):
        solve(shop(style), method=method)


def test_a_supplement_that_is_best_for_the_first_scenario_only_is_not_passed_off_as_optimal():
    def style(m, number):
        hot_start(operator.eq, lambda m: m.fee)(m, number)
        m.price.set_value(m.fee == 2 * m.open + (2 if number else -1) * m.hot)

    with pytest.raises(InputError, match="hot' is in nonant_ef_suppl_list"):
        solve(shop(style), beta=0, method="ef")
    found = solve(shop(style), beta=0)
    assert found["status"] != "optimal" and found["bound"] <= 6 + 1e-6 <= found["objective"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("row", ["meet", "floor"])
def test_a_plan_is_checked_against_the_pyomo_constraints(method, row, monkeypatch):
    """A translation that loses a row's terms, in either stage, gives a plan that must not be reported."""
    linear = translate._Columns.linear

    def faulty(self, expression, owner):
        columns, entries, constant = linear(self, expression, owner)
        return columns, entries, constant + 3 * (owner.local_name == row)

    module = shop(lambda m, number: m.add_component("floor", pyo.Constraint(expr=m.spare >= 5)))
    monkeypatch.setattr(translate._Columns, "linear", faulty)
    with pytest.raises(RunError, match=f"breaks '.*{row}' .* by 3"):
        solve(module, method=method)


def test_a_module_that_seeds_with_a_multiple_of_the_number_gets_disjoint_samples():
    built = set()

    def spaced(m, number):
        m.demand = np.random.RandomState(1000 * number).uniform(0, 8)
        built.add(number)

    found = run_saa(Problem(module_name=shop(spaced)), Settings(**SMALL | {"eval_scens": 32, "seed": 3}))
    # The optimum stocks 6, and costs 6 + 4 × 2² / 16.
    assert found["upper_bound"]["estimate"] == pytest.approx(7, abs=1)
    assert len(built) > 2 * 9 + 2 * 32 + 2 * 32 and "listed" not in found


def test_the_extensive_form_refuses_a_second_cvar_transform():
    def transformed(m, number):
        attach_root_node(m, 0, [m.stock])
        add_cvar(m, cvar_weight=1, cvar_alpha=0.5)

    assert solve(shop(transformed), beta=0, method="ef")["objective"] == pytest.approx(18)
    with pytest.raises(InputError, match=r"Settings\(beta=0\)"):
        solve(shop(transformed), method="ef")


@pytest.mark.parametrize(
    ("module", "cause"),
    [
        (shop(plain, lambda num_scens, start=None: names_from(0)(num_scens)), "whatever its `start`"),
        (shop(plain, lambda num_scens: names_from(0)(num_scens)), "no `start` argument"),
        (shop(lambda m, number: np.random.RandomState(10**7 * number)), "Seed must be between"),
    ],
)
def test_a_module_that_cannot_draw_fresh_scenarios_is_solved_but_never_sampled(module, cause):
    assert solve(module)["objective"] == pytest.approx(9)
    with pytest.raises(InputError, match=cause):
        solve(module, seed=1)


@pytest.mark.parametrize("first", [0, 1])
def test_samples_share_no_name_wherever_the_names_begin(first):
    module = shop(plain, lambda num_scens, **keywords: names_from(first)(num_scens, **keywords))
    model = Model(module, lambda _: {}, num_scens=3)
    names = [name for start in (0, 3) for name in model.scenario_names(Sample(start, 3), range(3))]
    assert names == [f"scen{first + row}" for row in range(6)]


def test_a_solve_builds_each_scenario_once_and_checks_the_plan_on_a_few():
    built = []
    solve(shop(lambda m, number: built.append(number)), num_scens=9)
    assert built == [0, *range(9), 0, 2, 4, 6, 8]
