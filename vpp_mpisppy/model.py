"""A two-stage mpi-sppy model module, as the engine sees it."""

import copy
import gc
import inspect
import io
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.common.log import LoggingIntercept

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.outline import Outline, checksums, stated_probability
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.solvers.supplement import Supplement
from vpp_mpisppy.solvers.translate import (
    Translation,
    first_stage_variables,
    supplementary_variables,
    translate_model,
)
from vpp_mpisppy.subproblems.integer import has_integer_recourse, scenarios_of
from vpp_mpisppy.subproblems.possible import PossibleScenarios, stretches
from vpp_mpisppy.subproblems.recourse import BatchRecourse, Scenarios

T = TypeVar("T")
_NOT_FOUND = (LookupError, FileNotFoundError)


class Model:
    """`kwargs_for(n)` gives the scenario creator's keyword arguments for a sample of n scenarios.

    A plan, `xhat`, holds the model's first-stage values. A point, `x`, may go on with auxiliary ones.
    """

    # The module's own way to join named scenarios. It may tie them together, so none can be valued alone.
    extensive_form: Callable[[dict[str, Any]], Any] | None = None

    def __init__(
        self,
        module: Any,
        kwargs_for: Callable[[int], dict[str, Any]],
        *,
        num_scens: int,
        solver_name: str = "highs",
        use_batch_recourse: bool = True,
    ) -> None:
        self.module, self.solver_name = module, solver_name
        self._title = title_of(module)
        self._kwargs_for, self._num_scens = cache(kwargs_for), num_scens
        hook = getattr(module, "batch_recourse", None)
        self.hook: BatchRecourse | None = hook(**self._kwargs_for(num_scens)) if hook else None
        self._loader = self.hook if use_batch_recourse else None
        self._outline: Outline | None = None
        self._checksums: dict[tuple[Sample, int], Floats] = {}
        self._first: dict[Sample, Translation] = {}  # of the last sample only

    def with_options_for(self, num_scens: int) -> "Model":
        """The model that builds scenarios of any sample as it does those of a sample of this size."""
        model = copy.copy(self)
        model._kwargs_for = cache(lambda _: self._kwargs_for(num_scens))
        model._checksums, model._first = {}, {}
        return model

    @property
    def takes_sobol(self) -> bool:
        return "sobol_sample" in inspect.signature(self.module.scenario_creator).parameters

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

    @cached_property
    def first_number(self) -> int:
        """The `start` at which the module's own names begin. Samples count from there."""
        creator = self.module.scenario_names_creator
        try:
            inspect.signature(creator).bind(1, start=1)
        except TypeError:
            fault = "has no `start` argument"
        else:
            first, one, two = (list(creator(1, **start))[:1] for start in ({}, {"start": 1}, {"start": 2}))
            if one != two:
                return int(first == one)
            fault = "gives the same names whatever its `start`"
        raise InputError(
            f"{self._title}: scenario_names_creator {fault}, so no fresh sample can be drawn. Have "
            "scenario_names_creator(num_scens, start=None) number its names from `start`. "
            "Or use `solve` with no --seed."
        )

    def scenario_names(self, sample: Sample, rows: range) -> list[str]:
        creator = self.module.scenario_names_creator
        if sample.start == 0:
            names = list(creator(sample.size))[rows.start : rows.stop]
        else:
            names = list(creator(len(rows), start=self.first_number + sample.start + rows.start))
        if len(names) != len(rows):
            raise InputError(
                f"{self._title}: scenario_names_creator does not name {sample.size:,} scenarios "
                f"from number {sample.start:,} on. Use `solve` with a --num-scens that the model has."
            )
        return names

    def scenario(self, sample: Sample, name: str) -> Any:
        """The Pyomo model of a scenario of this sample, as the module defines it."""
        kwargs = self._kwargs_for(sample.size) | ({"sobol_sample": sample} if sample.sobol else {})
        try:
            scenario = self.module.scenario_creator(name, **kwargs)
        except Exception as error:
            # Large numbers fail in many ways, such as a seed that is out of range.
            if isinstance(error, RunError) or not (sample.start or isinstance(error, _NOT_FOUND)):
                raise
            missing = error
        else:
            self._check_outline(name, scenario)
            return scenario
        # If the very first scenario fails too, the fault is the module's own, and so is the traceback.
        first = self.scenario_names(Sample(0, 1), range(1))[0]
        self.module.scenario_creator(first, **self._kwargs_for(sample.size))
        raise InputError(
            f"{self._title}: scenario_creator cannot make '{name}' ({missing!r}). Sampling needs "
            "a scenario for every number. For a fixed list of scenarios, set --num-scens to its length."
        ) from missing

    def can_make(self, number: int) -> bool:
        """Whether the module gives a scenario of this number."""
        sample = Sample(number, self._num_scens)
        (name,) = self.scenario_names(sample, range(1))
        return not failure_of(lambda: self.module.scenario_creator(name, **self._kwargs_for(sample.size)))

    def _check_outline(self, name: str, scenario: Any) -> None:
        outline = Outline.of(scenario)
        self._outline = self._outline or outline
        if difference := outline.difference(self._outline):
            raise InputError(f"{self._title}: unlike the first scenario, '{name}' {difference}.")

    def _formulations(self, sample: Sample, rows: range) -> Iterator[Any]:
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
                    f"{self._title}: scenario_creator gives other data each time that it is called for "
                    f"'{self.scenario_names(sample, range(row, row + 1))[0]}'. Seed its random numbers by "
                    "the scenario's number, as in np.random.seed(sputils.extract_num(name))."
                )
        if row == 0 and probability_of(scenario):
            self._first = {sample: translation}
        return translation

    def load(self, sample: Sample, rows: range) -> Scenarios:
        if self._loader and (self._loader.values_integers or not self.integer_recourse):
            return self._load_by_hook(self._loader, sample, rows)
        # The first scenario comes first, so that every rank compares its own with the same one.
        columns, formulations = self._any_scenario.first_stage_columns, self._formulations(sample, rows)

        def weighted(row: int) -> tuple[float, Program | None]:
            weight = probability_of(scenario := next(formulations))
            return weight, self._translate(scenario, sample, row).program if weight else None

        loaded = [_short_lived(weighted, row) for row in rows]
        weights = [weight for weight, _ in loaded]
        programs = [program for _, program in loaded if program]
        places = np.flatnonzero(weights)
        if not programs:
            return PossibleScenarios(np.array(weights), [])
        part = scenarios_of(programs, np.array(weights)[places], columns, self.solver_name, self.core_point)
        return part if all(weights) else PossibleScenarios(np.array(weights), [(places, part)])

    def program(self, sample: Sample, row: int) -> Program:
        return self._translate(next(self._formulations(sample, range(row, row + 1))), sample, row).program

    def _load_by_hook(self, hook: BatchRecourse, sample: Sample, rows: range) -> Scenarios:
        scenarios = hook.load(sample, rows, self.solver_name)
        if np.all(scenarios.weights):
            return scenarios
        parts = [
            (places, hook.load(sample, rows[places[0] : places[-1] + 1], self.solver_name))
            for places in stretches(np.flatnonzero(scenarios.weights))
        ]
        return PossibleScenarios(scenarios.weights, parts)

    @cached_property
    def integer_recourse(self) -> bool:
        return has_integer_recourse(self._any_scenario.program, self._any_scenario.first_stage_columns)

    def has_binary_plan(self, sample: Sample) -> bool:
        """As the integer L-shaped method needs. A hook's auxiliary variables may hold more than the plan."""
        plan = self.first_stage(sample).part(slice(0), slice(len(self.names)))
        binary = plan.integer & (plan.lower >= 0) & (plan.upper <= 1)
        return self.core_point is None and bool(binary.any() and np.all(binary | (plan.lower == plan.upper)))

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
        return next(self._formulations(Sample(0, self._num_scens), range(1)))

    @cached_property
    def _any_scenario(self) -> Translation:
        with PauseGC():
            return self._translate(self._any_model, Sample(0, self._num_scens), 0)

    def first_stage(self, sample: Sample) -> Program:
        scenario = self.first_scenario(sample)
        return self._any_first_stage if scenario is self._any_scenario else scenario.first_stage

    @cached_property
    def _any_first_stage(self) -> Program:
        return self._any_scenario.first_stage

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


def _short_lived(build: Callable[[int], T], row: int) -> T:
    """For work whose Pyomo model is then dropped. Collections on the way would free nothing, and age it."""
    with PauseGC():
        built = build(row)
        gc.collect(0)
    return built


def title_of(module: Any) -> str:
    return str(getattr(module, "__name__", type(module).__name__))  # it may be a helper object


def failure_of(call: Callable[[], Any]) -> Exception | None:
    """For trying what a module can do. Pyomo logs an error of its own, which would only alarm."""
    try:
        with LoggingIntercept(io.StringIO(), "pyomo"):
            call()
    except Exception as error:
        return error
    return None


def probability_of(scenario: Any) -> float:
    """Up to a factor that the sample's scenarios share."""
    probability = stated_probability(scenario)
    return 1.0 if probability is None else probability
