"""Names and builds the Pyomo scenarios of an mpi-sppy model module, and checks that they belong together."""

import inspect
import io
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from pyomo.common.log import LoggingIntercept

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.model.outline import Outline
from vpp_mpisppy.samples import Sample

_NOT_FOUND = (LookupError, FileNotFoundError)


class ScenarioBuilder:
    """`kwargs_for(n)` gives the scenario creator's keyword arguments for a sample of n scenarios."""

    def __init__(self, module: Any, kwargs_for: Callable[[int], dict[str, Any]], *, num_scens: int) -> None:
        self.module, self.title = module, title_of(module)
        self._kwargs_for, self.num_scens = cache(kwargs_for), num_scens
        self._outline: Outline | None = None

    @property
    def takes_sobol(self) -> bool:
        return "sobol_sample" in inspect.signature(self.module.scenario_creator).parameters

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
            f"{self.title}: scenario_names_creator {fault}, so no fresh sample can be drawn. Have "
            "scenario_names_creator(num_scens, start=None) number its names from `start`. "
            "Or use `solve` without Settings.seed."
        )

    def scenario_names(self, sample: Sample, rows: range) -> list[str]:
        creator = self.module.scenario_names_creator
        if sample.start == 0:
            names = list(creator(sample.size))[rows.start : rows.stop]
        else:
            names = list(creator(len(rows), start=self.first_number + sample.start + rows.start))
        if len(names) != len(rows):
            raise InputError(
                f"{self.title}: scenario_names_creator does not name {sample.size:,} scenarios "
                f"from number {sample.start:,} on. Use `solve` with a Settings.num_scens that the model has."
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
            f"{self.title}: scenario_creator cannot make '{name}' ({missing!r}). Sampling needs "
            "a scenario for every number. For a fixed list of scenarios, set Settings.num_scens to its "
            "length."
        ) from missing

    def can_make(self, number: int) -> bool:
        """Whether the module gives a scenario of this number."""
        sample = Sample(number, self.num_scens)
        (name,) = self.scenario_names(sample, range(1))
        return not failure_of(lambda: self.module.scenario_creator(name, **self._kwargs_for(sample.size)))

    def _check_outline(self, name: str, scenario: Any) -> None:
        outline = Outline.of(scenario)
        self._outline = self._outline or outline
        if difference := outline.difference(self._outline):
            raise InputError(f"{self.title}: unlike the first scenario, '{name}' {difference}.")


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
