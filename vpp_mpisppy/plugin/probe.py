"""Builds some of a module's scenarios before a run, to see if their data follow their numbers."""

import contextlib
import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.homogeneity import FALSE_ALARM, chance_of_apart, refusal
from vpp_mpisppy.errors import log
from vpp_mpisppy.model.module import ScenarioBuilder, failure_of, title_of
from vpp_mpisppy.model.outline import checksums
from vpp_mpisppy.plugin.modules import keywords_for
from vpp_mpisppy.samples import REGION, Sample, Stream
from vpp_mpisppy.solvers.translate import translate

_GROUP = 24
_EARLY = 512  # the samples that are solved lie about here, and those that value a plan far beyond
_LONGEST_SCAN = 1000
_MOST_ALIKE = 10_000
_MOST_COLUMNS = 100
_REPEATS = 200
# One odd scenario among equal ones is weak evidence, however many are built.
_FALSE_ALARM_OF_ONE, _FALSE_ALARM_OF_TWO = 5e-3, 1e-5
_ODD_SHARE = 0.25  # fewer odd scenarios may be nominal ones, put before a random sequence
_INFINITE = 1e100


class _CannotBuild(Exception):
    """The run reports the cause, if it needs that scenario."""


def cycle_of(module: Any, cfg: Any, size: int) -> int | None:
    """The period of scenarios that repeat, or None. Refuses those whose data drift with number or count."""
    if hasattr(module, "batch_recourse"):
        return None  # its Pyomo models may cost far more than the run, whose batches are checked too
    try:
        probe = _Probe(module, cfg, size)
        if period := probe.period():
            return period
        finding = probe.drift() or probe.clamp()
    except _CannotBuild:
        return None
    if finding:
        raise refusal(title_of(module), finding)
    return None


class _Probe:
    def __init__(self, module: Any, cfg: Any, size: int) -> None:
        self._model = ScenarioBuilder(
            module, lambda n: keywords_for(module, cfg, n, drawn=True), num_scens=size
        )
        self._size, self._random = size, np.random.default_rng(0)
        self._data = lru_cache(8 * _GROUP)(self._build)
        self._data(0)
        self._end = len(Stream) * REGION
        while failure_of(lambda: self._data(self._end - 1)):  # a seed may be a multiple of the number
            if (end := self._end // 2) < 4 * _EARLY:
                self._refuse_if_data_end()
                raise _CannotBuild
            self._end = end
        self._far = self._far_numbers(2 * _GROUP)

    def _build(self, number: int, size: int | None = None) -> tuple[Floats, Floats]:
        """The scenario's checksums, and all its numbers."""
        sample, programs = Sample(number, size or self._size), []

        def build() -> None:
            (name,) = self._model.scenario_names(sample, range(1))
            programs.append(translate(self._model.scenario(sample, name)).program)

        if failure_of(build):
            raise _CannotBuild
        (p,) = programs
        numbers = (p.objective, [p.constant], p.matrix.data, p.row_lower, p.row_upper, p.lower, p.upper)
        return checksums(p), np.concatenate(numbers)

    def _refuse_if_data_end(self) -> None:
        """As the quantiles of a grid do, which are NaN beyond it."""
        self._data(self._size - 1)
        if all(failure_of(partial(self._data, self._size + step)) for step in range(_GROUP)):
            made = f"it makes {self._size} scenarios, as Settings.num_scens says"
            raise refusal(self._model.title, f"{made}, but no usable ones after them")

    def _far_numbers(self, count: int) -> list[int]:
        return self._random.integers(self._end // len(Stream), self._end, count).tolist()

    def _same(self, number: int, other: int) -> bool:
        return np.array_equal(self._data(number)[1], self._data(other)[1])

    def period(self) -> int | None:
        for period in sorted({*range(2, _GROUP + 1), min(self._size, _LONGEST_SCAN)}):
            if (
                all(self._same(number % period, number) for number in self._far)
                and not all(self._same(0, number) for number in range(period))
                and all(
                    self._same(step % period, far - far % period - period + step % period)
                    for step, far in enumerate(self._far_numbers(max(_REPEATS, 4 * period)))
                )
            ):
                return period
        return None

    def drift(self) -> str | None:
        first, other_size = min(self._size, _GROUP), 16 * self._size
        early = self._random.choice(_EARLY, _GROUP, replace=False).tolist()
        follows = "the data of its scenarios change with their number"
        groups = [(follows, list(map(self._data, numbers))) for numbers in (range(first), early)]
        with contextlib.suppress(_CannotBuild):
            if not np.array_equal(self._data(self._far[0])[1], self._data(self._far[0], other_size)[1]):
                resized = [self._data(number, other_size) for number in self._far_numbers(2 * _GROUP)]
                groups.append(("the data of its scenarios change with num_scens, the sample's size", resized))
        for finding, group in groups:
            table = _varying(group + list(map(self._data, self._far)))
            chances = [chance_of_apart(column[: len(group)], column[len(group) :]) for column in table.T]
            if chances and min(chances) * len(chances) * len(groups) < FALSE_ALARM:
                return finding
        return None

    def clamp(self) -> str | None:
        """As of `if` and `else`, or `min(number, last)`, with or without random numbers added.

        A scenario is odd if it lies beyond the later ones by their full range. Rare events look alike, until
        one more is found.
        """
        rows = [self._data(number)[1] for number in self._far]
        if len(set(map(len, rows))) > 1:
            return None
        table = np.clip(rows, -_INFINITE, _INFINITE)
        middle, reach = (table.max(axis=0) + table.min(axis=0)) / 2, 1.5 * np.ptp(table, axis=0)

        def is_odd(number: int) -> bool:
            own = self._data(number)[1].clip(-_INFINITE, _INFINITE)
            return len(own) != len(middle) or bool((np.abs(own - middle) > reach).any())

        if not reach.any():
            odd = list(filter(is_odd, range(min(max(self._size, _GROUP), _LONGEST_SCAN))))
            later = self._without_odd_ones(odd, is_odd, _MOST_ALIKE, _FALSE_ALARM_OF_ONE) if odd else 0
            finding = f"its first scenarios differ, but {later:,} later ones all have the same data"
            return finding if later else None
        odd = list(filter(is_odd, range(_GROUP)))
        later = self._without_odd_ones(odd, is_odd, _LONGEST_SCAN, _FALSE_ALARM_OF_TWO) if odd[1:] else 0
        if not later:
            return None
        finding = f"{len(odd)} of its first scenarios lie far outside the range of {later:,} later ones"
        if len(odd) >= _ODD_SHARE * min(self._size, _GROUP):
            return finding
        log.warning(
            f"{self._model.title}: {finding}. The bounds are about the later ones. If the first N "
            "are the entire distribution, give Problem(fixed_list=True) and Settings(num_scens=N)."
        )
        return None

    def _without_odd_ones(
        self, odd: list[int], is_odd: Callable[[int], bool], most: int, alarm: float
    ) -> int:
        """How many later scenarios were built, none of them odd. 0 if chance may explain the odd ones."""
        for later, number in enumerate(self._far_numbers(most), 1):
            if is_odd(number):
                return 0
            # That of the odd ones all coming so early, among these many.
            chance = math.comb(odd[-1] + 1, len(odd)) / math.comb(odd[-1] + 1 + later, len(odd))
            if chance < FALSE_ALARM:
                break
        return later if chance <= alarm else 0


def _varying(scenarios: list[tuple[Floats, Floats]]) -> Floats:
    """A row for each scenario. Those of different shapes are compared by their checksums alone."""
    sums, numbers = zip(*scenarios, strict=True)
    table = np.array(numbers if len(set(map(len, numbers))) == 1 else sums)
    table = table[:, (table != table[0]).any(axis=0)]
    if table.shape[1] <= _MOST_COLUMNS:
        return table
    return np.hstack([np.array(sums).round(9), table[:, :: math.ceil(table.shape[1] / _MOST_COLUMNS)]])
