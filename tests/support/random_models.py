"""Random two-stage problems, as programs and as mpi-sppy modules, and their optimum by SciPy alone."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from hypothesis import strategies as st
from mpisppy.utils.sputils import attach_root_node
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from vpp_mpisppy.solvers.program import Program

PARTS = ["rhs", "bounds", "technology", "recourse", "costs", "order"]


@dataclass(frozen=True)
class Problem:
    programs: list
    probabilities: np.ndarray
    split: int


def random_problem(
    seed, scenarios=5, split=3, width=4, height=3, random=PARTS, complete=False, integer=False, bounded=True
):
    """One point is feasible in every scenario. Unless `complete`, many others are not."""
    rng = np.random.default_rng(seed)
    rows, columns = height + 1, split + width
    inside = rng.integers(1, 4, columns).astype(float)
    matrix = rng.normal(size=(rows, columns)).round(2) * (rng.random((rows, columns)) < 0.8)
    matrix[0, split:] = 0
    gain = rng.normal(size=columns) * 10
    below, above = (rng.choice([0.5, 3.0, np.inf], rows) for _ in range(2))
    reach = np.where(bounded | (np.arange(columns) >= split), 4.0, np.inf)
    first = np.arange(columns) < split

    def noise(part, shape):
        return rng.normal(size=shape) * (rng.random(shape) < 0.7) * (part in random)

    def scenario():
        entries = matrix + 0.3 * np.where(
            first, noise("technology", matrix.shape), noise("recourse", matrix.shape)
        )
        entries[0, split:] = 0
        level = entries @ inside
        program = Program(
            gain + 5 * noise("costs", columns),
            100 + 20 * noise("costs", 1)[0],
            csr_array(entries),
            level - below - np.abs(noise("rhs", rows)),
            level + above + np.abs(noise("rhs", rows)),
            inside - reach - np.abs(noise("bounds", columns)),
            inside + reach + np.abs(noise("bounds", columns)),
            first & integer & (np.arange(columns) != 1),
        )
        if "order" in random:
            program = program.part(rng.permutation(rows), np.r_[:split, split + rng.permutation(width)])
        return with_penalties(program) if complete else program

    weights = rng.random(scenarios) + 0.05 if seed % 2 else np.ones(scenarios)
    return Problem([scenario() for _ in range(scenarios)], weights / weights.sum(), split)


def with_penalties(p):
    slacks = 2 * len(p.row_lower)
    return replace(
        p,
        objective=np.r_[p.objective, np.full(slacks, -40.0)],
        matrix=csr_array(np.hstack([p.matrix.toarray(), np.eye(slacks // 2), -np.eye(slacks // 2)])),
        lower=np.r_[p.lower, np.zeros(slacks)],
        upper=np.r_[p.upper, np.full(slacks, np.inf)],
        integer=np.r_[p.integer, np.zeros(slacks, bool)],
    )


def integer_problem(seed, scenarios=6, split=4):
    """A binary first stage and mixed-integer recourse. With an odd seed, some plans have no recourse."""
    problem = random_problem(seed, scenarios, split, random=["rhs", "costs", "technology"])

    def changed(p):
        # The point that every scenario allows moves to the ones.
        inside, first = (p.lower + p.upper) / 2, np.arange(len(p.lower)) < split
        shift = p.matrix @ np.where(first, inside - 1, 0.0)
        lower, upper = np.where(first, 0.0, p.lower), np.where(first, 1.0, p.upper)
        rows = p.matrix, p.row_lower - shift, p.row_upper - shift
        p = Program(p.objective, p.constant, *rows, lower, upper, np.arange(len(first)) != split)
        return p if seed % 2 else with_penalties(p)

    return replace(problem, programs=[changed(p) for p in problem.programs])


def problems(**fixed):
    choices = {
        "scenarios": st.integers(1, 12),
        "split": st.integers(1, 4),
        "width": st.integers(0, 4),
        "height": st.integers(0, 4),
        "random": st.sets(st.sampled_from(PARTS)) | st.just(["rhs"]),
        "complete": st.booleans(),
    }
    choices |= {
        key: value if isinstance(value, st.SearchStrategy) else st.just(value) for key, value in fixed.items()
    }
    return st.builds(random_problem, st.integers(0, 10**6), **choices)


def _maximum(gain, rows, row_lower, row_upper, lower, upper, integer=None):
    """Minus infinity where infeasible, and infinity where unbounded."""
    limits = {"constraints": LinearConstraint(rows, row_lower, row_upper), "bounds": Bounds(lower, upper)}
    found = milp(-gain, **limits, integrality=integer, options={"mip_rel_gap": 0})
    if found.status == 0:
        return -found.fun
    return np.inf if milp(0 * gain, **limits, integrality=integer).status == 0 else -np.inf


def profit(p, x):
    if np.any(x < p.lower[: len(x)] - 1e-6) or np.any(x > p.upper[: len(x)] + 1e-6):
        return -np.inf
    lower, upper = np.r_[x, p.lower[len(x) :]], np.r_[x, p.upper[len(x) :]]
    return p.constant + _maximum(p.objective, p.matrix, p.row_lower, p.row_upper, lower, upper)


def optimum(problem, beta=0.0, alpha=0.5):
    """The extensive form. Its columns are x, each y, the value at risk and each shortfall."""
    programs, p, split = problem.programs, problem.probabilities, problem.split
    count = len(programs)

    def side_by_side(blocks):
        return np.hstack(
            [np.vstack([b[:, :split] for b in blocks]), block_diag(*(b[:, split:] for b in blocks))]
        )

    def columns(name, merge):
        first = merge([getattr(s, name)[:split] for s in programs], axis=0)
        return np.concatenate([first, *(getattr(s, name)[split:] for s in programs)])

    rows, gains = (
        side_by_side([s.matrix.toarray() for s in programs]),
        side_by_side([s.objective[None] for s in programs]),
    )
    constants = np.array([s.constant for s in programs])
    return (1 - beta) * p @ constants + _maximum(
        np.r_[(1 - beta) * p @ gains, beta, -beta * p / (1 - alpha)],
        np.block([[rows, np.zeros((len(rows), count + 1))], [gains, -np.ones((count, 1)), np.eye(count)]]),
        np.concatenate([*(s.row_lower for s in programs), -constants]),
        np.concatenate([*(s.row_upper for s in programs), np.full(count, np.inf)]),
        np.r_[columns("lower", np.max), -np.inf, np.zeros(count)],
        np.r_[columns("upper", np.min), np.full(count + 1, np.inf)],
        np.r_[columns("integer", np.max), np.zeros(count + 1)],
    )


def hard_knapsack():
    """No solver proves its optimum in minutes."""
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 1000, (30, 150)).astype(float)
    gain = weights.mean(axis=0) + rng.uniform(0, 300, 150)
    rows = csr_array(weights), np.full(30, -np.inf), weights.sum(axis=1) / 3
    return Program(gain, 7.0, *rows, np.zeros(150), np.ones(150), np.ones(150, bool))


def as_module(problem, sign=1):
    """With a `sign` of -1 the model minimises the negated profit."""

    def finite(*bounds):
        return [float(bound) if np.isfinite(bound) else None for bound in bounds]

    def scenario_creator(name):
        p, m = problem.programs[int(name[4:])], pyo.ConcreteModel()
        m.v = pyo.Var(
            range(len(p.objective)),
            bounds=lambda _, j: tuple(finite(p.lower[j], p.upper[j])),
            within=lambda _, j: pyo.Integers if p.integer[j] else pyo.Reals,
        )
        m.rows = pyo.ConstraintList()
        for row, low, high in zip(p.matrix.toarray().tolist(), p.row_lower, p.row_upper, strict=True):
            low, high = finite(low, high)
            if any(row) and (low, high) != (None, None):
                m.rows.add((low, sum(a * m.v[j] for j, a in enumerate(row) if a), high))
        gain = sum(a * m.v[j] for j, a in enumerate(p.objective.tolist())) + float(p.constant)
        m.objective = pyo.Objective(expr=sign * gain, sense=pyo.maximize if sign > 0 else pyo.minimize)
        attach_root_node(m, m.objective, [m.v[j] for j in range(problem.split)])
        m._mpisppy_probability = problem.probabilities[int(name[4:])]
        return m

    def scenario_names_creator(num_scens, start=None):
        return [f"scen{(start or 0) + n}" for n in range(num_scens)]

    return SimpleNamespace(
        __name__="random", scenario_creator=scenario_creator, scenario_names_creator=scenario_names_creator
    )
