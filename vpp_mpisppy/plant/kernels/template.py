"""The second stage of some assets as matrices, made from their Pyomo blocks as seldom as can be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array, eye_array, vstack

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.plant.kernels.group import Group
from vpp_mpisppy.plant.markets.market import connect_markets
from vpp_mpisppy.plant.parts import Parts
from vpp_mpisppy.plant.protocols import ReadsSeries, providers
from vpp_mpisppy.plant.site import Site, build_asset
from vpp_mpisppy.series import PRICE, ScenarioData
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.translate import translate_model

if TYPE_CHECKING:
    from vpp_mpisppy.subproblems.coupled import CoupledDispatch


class Matrices:
    """Blocks without the pool. Their supplies, one after another, are `supply @ columns + fixed_supply`.

    What is still in their `Parts.priced` follows the supplies. `revenue` is that of the markets.
    """

    def __init__(self, model: Any, built: Sequence[Parts], revenue: Any = 0.0) -> None:
        model.profit = pyo.Objective(expr=sum(parts.profit for parts in built) + revenue, sense=pyo.maximize)
        # These rows come last. They only serve to have each asset's supply translated too.
        supplies = [mw for parts in built for mw in parts.supply]
        supplies += [amount for parts in built for sold in parts.priced.values() for amount in sold]
        model.supplies = pyo.Block()
        model.supplies.zero = pyo.Var(bounds=(0, 0))
        model.supplies.rows = pyo.Constraint(
            range(len(supplies)), rule=lambda b, row: supplies[row] + b.zero == 0
        )
        first_stage = [variable for parts in built for variable in parts.decisions]
        first_stage += [variable for parts in built for variable in parts.auxiliaries]
        translation = translate_model(model, first_stage)
        program, count = translation.program, len(translation.program.row_lower) - len(supplies)
        self.program, self.first_stage_columns = program.part(slice(count), slice(None)), len(first_stage)
        self.second_stage_rows = translation.second_stage_rows[:count]
        self.supply, self.fixed_supply = program.matrix[count:], -program.row_lower[count:]
        self.column_of = {id(variable): column for column, variable in enumerate(translation.variables)}


class Template:
    """The first-stage columns are all the assets' decisions, and then all their auxiliaries.

    Most blocks serve every scenario, and only prices and bounds are set anew. A block that reads a series is
    built for each scenario, and joined to the others through free columns that stand for it.
    """

    def __init__(self, group: Group, example: Sequence[ScenarioData]) -> None:
        assets, model, built, varying = group.assets, pyo.ConcreteModel(), [], []
        self.assets, self._horizon = assets, example[0].horizon
        model.assets = pyo.Block(range(len(assets)))
        for index, (asset, data) in enumerate(zip(assets, example, strict=True)):
            parts, varies = build_asset(asset, model.assets[index], data, tight=True, priced=False)
            built.append(_stand_in(model.assets[index], parts) if varies else parts)
            varying += [index] * varies
        site = Site(assets, list(model.assets.values()), built, self._horizon, stand_ins=varying)
        self._fixed = fixed = Matrices(model, built, connect_markets(model, site, group.grid))
        self._paid_at = [(index, PRICE) for index in range(len(assets))]
        self._paid_at += [(index, name) for index, parts in enumerate(built) for name in parts.priced]
        self.first_stage_columns, self._paid_for = fixed.first_stage_columns, csr_array(fixed.supply.T)
        self._program = fixed.program.part(fixed.second_stage_rows, slice(None))

        def columns(variables: list[Any]) -> Ints:
            return np.array([fixed.column_of.get(id(variable), -1) for variable in variables], int)

        self._bounded = {index: columns(parts.bounded) for index, parts in enumerate(built) if parts.bounded}
        self._bounded_columns = np.array([c for own in self._bounded.values() for c in own if c >= 0], int)
        self._varying = {
            index: (columns(built[index].decisions + built[index].auxiliaries), columns(_flows(built[index])))
            for index in varying
        }

    @cached_property
    def compiled(self) -> "CoupledDispatch | None":
        """None where the programs are better left to a solver."""
        from vpp_mpisppy.subproblems.coupled import CoupledDispatch  # only plants with LPs wait for it

        if self._varying:
            return None
        paid = self._fixed.supply, self._fixed.fixed_supply
        return CoupledDispatch.of(self._program, self.first_stage_columns, self._bounded_columns, *paid)

    def inputs(self, own: Sequence[ScenarioData], scenarios: Ints) -> list[Floats]:
        """The prices, and the lower and upper bounds that vary, with a column for each scenario."""
        prices = self._horizon.step_h * np.hstack([own[i][name][scenarios] for i, name in self._paid_at])
        bounds, readers = [np.empty((2, len(scenarios), 0))], providers(self.assets, ReadsSeries)
        for index, columns in self._bounded.items():
            sides = readers[index].bounds(own[index])
            bounds.append(np.array([side[scenarios][:, columns >= 0] for side in sides]))
        return [part.T.copy() for part in (prices, *np.concatenate(bounds, axis=2))]

    def programs(self, own: Sequence[ScenarioData], scenarios: Ints) -> Iterator[Program]:
        """`own` is what each asset sees."""
        inputs = (part.T.copy() for part in self.inputs(own, scenarios))
        for scenario, prices, least, most in zip(scenarios.tolist(), *inputs, strict=True):
            lower, upper = self._program.lower.copy(), self._program.upper.copy()
            lower[self._bounded_columns], upper[self._bounded_columns] = least, most
            objective = self._program.objective + self._paid_for @ prices
            constant = float(self._program.constant + self._fixed.fixed_supply @ prices)
            program = replace(self._program, objective=objective, constant=constant, lower=lower, upper=upper)
            for index in self._varying:
                program = self._joined(program, index, own[index].take([scenario]))
            yield program

    def supply(self, solution: Floats) -> Floats:
        """Each asset's MW in each step, given the value of every column."""
        supply = self._fixed.supply @ solution[: len(self._program.objective)] + self._fixed.fixed_supply
        return supply.reshape(-1, self._horizon.steps)[: len(self.assets)]

    def _joined(self, program: Program, index: int, data: ScenarioData) -> Program:
        model = pyo.ConcreteModel()
        model.asset = pyo.Block()
        parts, _ = build_asset(self.assets[index], model.asset, data, tight=True)
        own = Matrices(model, [replace(parts, supply=_flows(parts))])
        first_stage, flows = self._varying[index]
        old, added = len(program.objective), len(own.program.objective) - own.first_stage_columns
        places = np.append(first_stage, old + np.arange(added))

        def rows(matrix: csr_array, columns: Ints) -> csr_array:
            return csr_array(
                (matrix.data, columns[matrix.indices], matrix.indptr), (matrix.shape[0], old + added)
            )

        def vector(name: str) -> Any:
            values = np.pad(getattr(program, name), (0, added))
            values[places] = getattr(own.program, name)
            return values

        kept = np.arange(old)
        link = rows(csr_array(eye_array(len(flows))), flows) - rows(own.supply, places)
        return Program(
            vector("objective"),
            program.constant + own.program.constant,
            csr_array(vstack([rows(program.matrix, kept), rows(own.program.matrix, places), link])),
            np.concatenate([program.row_lower, own.program.row_lower, own.fixed_supply]),
            np.concatenate([program.row_upper, own.program.row_upper, own.fixed_supply]),
            *map(vector, ("lower", "upper", "integer")),
        )


def _flows(parts: Parts) -> list[Any]:
    """Of power, and then of each other carrier."""
    return [*parts.supply, *(amount for carrier in sorted(parts.flows) for amount in parts.flows[carrier])]


def _stand_in(block: Any, parts: Parts) -> Parts:
    block.clear()
    block.supply, block.decisions, block.auxiliaries = (
        pyo.Var(range(len(variables))) for variables in (parts.supply, parts.decisions, parts.auxiliaries)
    )
    block.flows = pyo.Var(list(parts.flows), range(len(parts.supply)))
    flows = {carrier: [block.flows[carrier, t] for t in block.supply] for carrier in parts.flows}
    return Parts(block.supply, 0.0, block.decisions, block.auxiliaries, flows=flows)
