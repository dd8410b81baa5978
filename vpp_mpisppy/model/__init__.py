"""A two-stage mpi-sppy model module, as the engine sees it."""

import copy
import gc
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.model.module import ScenarioBuilder, title_of
from vpp_mpisppy.model.outline import checksums, probability_of
from vpp_mpisppy.model.supplement import Supplement
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.translate import (
    Translation,
    first_stage_variables,
    supplementary_variables,
    translate_model,
)
from vpp_mpisppy.subproblems.integer import has_integer_recourse, scenarios_of
from vpp_mpisppy.subproblems.possible import PossibleScenarios, without_impossible
from vpp_mpisppy.subproblems.recourse import BatchRecourse, Scenarios

__all__ = ["Model", "probability_of", "title_of"]


class Model(ScenarioBuilder):
    """Turns the module's scenarios into matrices: the first stage, and the subproblems of a sample.

    A plan, `xhat`, holds the model's first-stage values. A point, `x`, may go on with auxiliary ones.
    `extensive_form` is the module's own way to join named scenarios. It may tie them together, so that none
    can be valued alone.
    """

    def __init__(
        self,
        module: Any,
        kwargs_for: Callable[[int], dict[str, Any]],
        *,
        num_scens: int,
        solver_name: str = "highs",
        use_batch_recourse: bool = True,
        extensive_form: Callable[[dict[str, Any]], Any] | None = None,
    ) -> None:
        super().__init__(module, kwargs_for, num_scens=num_scens)
        self.solver_name, self.extensive_form = solver_name, extensive_form
        hook = getattr(module, "batch_recourse", None)
        self.hook: BatchRecourse | None = hook(**self._kwargs_for(num_scens)) if hook else None
        self._loader = self.hook if use_batch_recourse else None
        self._checksums: dict[tuple[Sample, int], Floats] = {}
        self._first: dict[Sample, Translation] = {}  # of the last sample only

    def with_options_for(self, num_scens: int) -> "Model":
        """The model that builds scenarios of any sample as it does those of a sample of this size."""
        model = copy.copy(self)
        model._kwargs_for = cache(lambda _: self._kwargs_for(num_scens))
        model._checksums, model._first = {}, {}
        return model

    @property
    def infeasibility_hint(self) -> str:
        return self.hook.infeasibility_hint if self.hook else ""

    @property
    def chunk_size(self) -> int:
        if not (hook := self._loader) or self.integer_recourse:
            return 1
        return hook.chunk_size if hook.smallest_run == BatchRecourse.smallest_run else hook.smallest_run

    @property
    def is_fast(self) -> bool:
        """Whether a scenario costs microseconds and not milliseconds."""
        return self.chunk_size >= BatchRecourse.chunk_size

    @cached_property
    def names(self) -> list[str]:
        """Those of the first-stage variables."""
        scenario = self._any_scenario
        if self.hook:
            variables = scenario.variables[: len(self.plan(np.zeros(scenario.first_stage_columns)))]
        else:
            variables = first_stage_variables(self._any_model)
        return [variable.name for variable in variables]

    @cached_property
    def sign(self) -> int:
        """The objective is `sign` times the profit."""
        return self._any_scenario.sign

    def _formulations(self, sample: Sample, rows: range) -> Iterator[Any]:
        """The scenarios' Pyomo models, in the hook's tighter formulation where there is one."""
        for row, name in zip(rows, self.scenario_names(sample, rows), strict=True):
            yield self._formulation(sample, row, name)

    def _formulation(self, sample: Sample, row: int, name: str) -> Any:
        tight = self.hook.reformulated(sample, row) if self.hook else None
        return self.scenario(sample, name) if tight is None else tight

    def first_stage_of(self, scenario: Any) -> list[Any]:
        """The variables of a point. A hook brings its own auxiliary ones."""
        return first_stage_variables(scenario) + ([] if self.hook else supplementary_variables(scenario))

    def _translate(self, scenario: Any, sample: Sample, row: int) -> Translation:
        translation = translate_model(scenario, self.first_stage_of(scenario))
        if row in (0, sample.size - 1):
            sums = checksums(translation.program)
            if not np.allclose(self._checksums.setdefault((sample, row), sums), sums, rtol=1e-12, atol=1e-10):
                raise InputError(
                    f"{self.title}: scenario_creator gives other data each time that it is called for "
                    f"'{self.scenario_names(sample, range(row, row + 1))[0]}'. Seed its random numbers by "
                    "the scenario's number, as in np.random.seed(sputils.extract_num(name))."
                )
        if row == 0 and probability_of(scenario):
            self._first = {sample: translation}
        return translation

    def load(self, sample: Sample, rows: range) -> Scenarios:
        """The subproblems at these positions of the sample."""
        if (hook := self._loader) and (hook.values_integers or not self.integer_recourse):
            return without_impossible(lambda own: hook.load(sample, own, self.solver_name), rows)
        # The first scenario comes first, so that every rank compares its own with the same one.
        columns, formulations = self._any_scenario.first_stage_columns, self._formulations(sample, rows)
        weights, programs = np.zeros(len(rows)), []
        for place, row in enumerate(rows):
            # Collections while a Pyomo model is built would free nothing, and only move it to an older
            # generation. One collection of the youngest frees it afterwards.
            with PauseGC():
                weights[place] = probability_of(scenario := next(formulations))
                if weights[place]:
                    programs.append(self._translate(scenario, sample, row).program)
                del scenario
                gc.collect(0)
        if not programs:
            return PossibleScenarios(weights, [])
        places = np.flatnonzero(weights)
        possible = scenarios_of(programs, weights[places], columns, self.solver_name, self.core_point)
        return possible if weights.all() else PossibleScenarios(weights, [(places, possible)])

    def program(self, sample: Sample, row: int) -> Program:
        return self._translate(next(self._formulations(sample, range(row, row + 1))), sample, row).program

    @cached_property
    def integer_recourse(self) -> bool:
        return has_integer_recourse(self._any_scenario.program, self._any_scenario.first_stage_columns)

    def first_scenario(self, sample: Sample) -> Translation:
        """A scenario whose first stage stands for the sample's. With a hook, most have the same."""
        if self.hook and not self.hook.first_stage_varies:
            return self._any_scenario
        if sample not in self._first:
            for row, scenario in enumerate(self._formulations(sample, range(sample.size))):
                if probability_of(scenario) or row == sample.size - 1:
                    self._first = {sample: self._translate(scenario, sample, row)}
                    break
        return self._first[sample]

    @cached_property
    def _any_model(self) -> Any:
        """Kept, because Pyomo's variables lose their names once their model is collected."""
        return next(self._formulations(Sample(0, self.num_scens), range(1)))

    @cached_property
    def _any_scenario(self) -> Translation:
        with PauseGC():
            return self._translate(self._any_model, Sample(0, self.num_scens), 0)

    def first_stage(self, sample: Sample) -> Program:
        return self.first_scenario(sample).first_stage

    @cached_property
    def core_point(self) -> Floats | None:
        return self.hook.core_point() if self.hook else None

    @property
    def parts(self) -> list[Ints]:
        return self._loader.parts() if self._loader and not self.integer_recourse else []

    @cached_property
    def _auxiliary(self) -> BatchRecourse | Supplement | None:
        """What turns a plan into a point and back, if they differ."""
        if self.hook or len(self.names) == self._any_scenario.first_stage_columns:
            return self.hook
        return Supplement(self._any_scenario, len(self.names), self.solver_name, self._any_model)

    def lift(self, xhat: Floats) -> Floats:
        return self._auxiliary.lift(xhat) if self._auxiliary else xhat

    def plan(self, x: Floats) -> Floats:
        return self._auxiliary.plan(x) if self._auxiliary else x
