import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.utils.sputils import attach_root_node
from pyomo.gdp import Disjunction

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.solvers.translate import translate


def scenario():
    m = pyo.ConcreteModel()
    m.y = pyo.Var([0, 1], bounds=(0, 4))
    m.x = pyo.Var(within=pyo.NonNegativeIntegers)
    m.demand = pyo.Param(initialize=5, mutable=True)
    m.inner = pyo.Block()
    m.inner.row = pyo.Constraint(expr=(1, 2 * (m.y[1] + 3) - m.x, 2 * m.demand))
    m.cost = pyo.Objective(expr=3 * m.x + m.demand * m.y[0] + m.y[1] + 7)
    attach_root_node(m, m.cost, [m.x])
    return m


def test_a_minimum_becomes_a_maximum_with_the_first_stage_first():
    found = translate(scenario())
    p = found.program
    assert [variable.name for variable in found.variables] == ["x", "y[1]", "y[0]"]
    assert (found.sign, found.first_stage_columns, p.constant) == (-1, 1, -7)
    assert p.objective.tolist() == [-3, -1, -5]
    assert (p.matrix.toarray().tolist(), p.row_lower[0], p.row_upper[0]) == ([[-1, 2, 0]], -5, 4)
    assert (p.lower.tolist(), p.upper.tolist()) == ([0, 0, 0], [np.inf, 4, 4])
    assert p.integer.tolist() == [True, False, False]


def test_a_fixed_first_stage_variable_keeps_its_column():
    m = scenario()
    m.x.fix(2)
    p = translate(m).program
    assert (p.lower[0], p.upper[0]) == (2, 2)
    assert p.constant + p.objective @ [2, 0, 0] == -13


def test_deactivated_and_transformed_components_are_no_obstacle():
    m = scenario()
    m.sos = pyo.SOSConstraint(var=m.y, sos=1)
    m.sos.deactivate()
    m.either = Disjunction(expr=[m.y[0] >= 3, m.y[1] >= 3])
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    assert translate(m).program.integer.sum() == 3


def without_value(m):
    m.price = pyo.Param(mutable=True)
    m.bad = pyo.Constraint(expr=m.price * m.x <= 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add_component("bad", pyo.Constraint(expr=m.x * m.y[0] <= 1)), "'bad' is nonlinear"),
        (lambda m: m.cost.set_value(m.x**2), "'cost' is nonlinear"),
        (lambda m: m.add_component("bad", pyo.SOSConstraint(var=m.y, sos=1)), "'bad' is a SOSConstraint"),
        (lambda m: m.inner.add_component("d", Disjunction(expr=[m.x >= 1, m.x <= 0])), "is a Disjunct"),
        (lambda m: m.add_component("more", pyo.Objective(expr=m.x)), "2 active objectives"),
        (lambda m: m.cost.deactivate(), "no active objective"),
        (lambda m: m._mpisppy_node_list.append(m._mpisppy_node_list[0]), "3 stages"),
        (lambda m: delattr(m, "_mpisppy_node_list"), "attach_root_node"),
        (lambda m: m._mpisppy_node_list[0].nonant_vardata_list.append(m.x), "'x' is among .* twice"),
        (lambda m: m.x.fix(), "'x' is fixed without a value"),
        (lambda m: setattr(m.x, "domain", pyo.RangeSet(0, 10, 2)), "domain of 'x'"),
        (lambda m: setattr(m.x, "domain", pyo.RangeSet(0, 0) | pyo.RangeSet(2, 5, 0)), "domain of 'x'"),
        (lambda m: m.add_component("bad", pyo.Constraint(expr=np.nan * m.x <= 1)), "'bad' holds .* NaN"),
        (lambda m: m.demand.set_value(np.nan), "'inner.row'"),
        (without_value, "'bad' cannot be evaluated"),
    ],
)
def test_what_is_not_a_linear_two_stage_model_is_refused_by_name(change, message):
    m = scenario()
    change(m)
    with pytest.raises(InputError, match=message):
        translate(m)
