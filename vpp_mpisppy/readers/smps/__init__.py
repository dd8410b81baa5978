"""A two-stage problem in SMPS format: a core file, a time file and a stoch file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.smps.core import read_core
from vpp_mpisppy.readers.smps.files import find_files
from vpp_mpisppy.readers.smps.periods import read_periods
from vpp_mpisppy.readers.smps.stoch import Discrete, Factor, read_factors
from vpp_mpisppy.readers.smps.template import CoreTemplate
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.program import Program
from vpp_mpisppy.uncertainty.normals import standard_normals

_PROGRAMS_AT_ONCE = 128


@dataclass(frozen=True)
class SmpsProblem:
    files: list[Path]
    template: CoreTemplate
    first_stage_columns: int
    factors: list[Factor]

    @property
    def scenario_count(self) -> int | None:
        """None where a distribution is continuous."""
        sizes = [len(factor.probabilities) for factor in self.factors if isinstance(factor, Discrete)]
        return math.prod(sizes) if len(sizes) == len(self.factors) else None

    def scenarios(self, sample: Sample, rows: range, *, listed: bool) -> tuple[Iterator[Program], Floats]:
        """The programs and weights at these positions of a sample: from the full list, or drawn."""
        draws, weights = (
            self._listed([sample.start + row for row in rows]) if listed else self._drawn(sample, rows)
        )
        parts = (draws[at : at + _PROGRAMS_AT_ONCE] for at in range(0, len(rows), _PROGRAMS_AT_ONCE))
        return (program for part in parts for program in self.template.programs(part)), weights

    def _drawn(self, sample: Sample, rows: range) -> tuple[Floats, Floats]:
        normals = standard_normals(sample, rows, len(self.factors))
        draws = [factor.draw(column) for factor, column in zip(self.factors, normals.T, strict=True)]
        return np.hstack(draws), np.ones(len(rows))

    def _listed(self, numbers: list[int]) -> tuple[Floats, Floats]:
        """The last factor changes fastest."""
        if max(numbers) >= (self.scenario_count or 0):
            raise InputError(
                f"{self.files[2]} lists no scenario number {max(numbers)}. Draw a sample instead."
            )
        rest, draws, probabilities = np.array(numbers), [], np.ones(len(numbers))
        for factor in reversed(self.factors):
            assert isinstance(factor, Discrete)
            rest, outcomes = np.divmod(rest, len(factor.probabilities))
            draws.append(factor.values[outcomes])
            probabilities *= factor.probabilities[outcomes]
        return np.hstack(draws[::-1]), probabilities


def read_smps(path: str | PathLike[str] | Sequence[str | PathLike[str]]) -> SmpsProblem:
    """`path` is a folder with one problem, or one or more of a problem's files."""
    files = find_files([Path(path)] if isinstance(path, str | PathLike) else [Path(each) for each in path])
    core = read_core(files[0])
    periods, first_stage = read_periods(files[1], core)
    factors = read_factors(files[2], core, periods)
    columns = list(dict.fromkeys([*first_stage, *core.columns]))
    template = CoreTemplate(core, columns, [place for factor in factors for place in factor.places])
    return SmpsProblem(files, template, len(first_stage), factors)
