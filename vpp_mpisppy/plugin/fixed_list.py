"""A module with a fixed list of scenarios: how to tell one, and how to draw from it."""

import bisect
import contextlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.diagnostics import are_unequal
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.lshaped.distributed import normalised
from vpp_mpisppy.model.module import ScenarioBuilder, failure_of, title_of
from vpp_mpisppy.model.outline import probability_of, stated_probability
from vpp_mpisppy.plugin.modules import keywords_for, own_count
from vpp_mpisppy.plugin.probe import cycle_of
from vpp_mpisppy.quiet_mpisppy import sputils
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.given import picks

_LONGEST = 100_000
_MOST_WEIGHED = 1000
_MISSING_IN_A_ROW = 8


@dataclass(frozen=True)
class FixedList:
    num_scens: int  # what the module's kw_creator is told
    probabilities: Floats


def find_list(module: Any, cfg: Any, asked: int | None, default: int) -> FixedList | None:
    """None if the module makes a fresh scenario for any number. `asked` is the user's sample size."""
    stated = own_count(module, cfg()) or asked
    size = stated or default
    if failure_of(lambda: keywords_for(module, cfg, size, drawn=False)):
        return None
    count = size if _insists(module, cfg, size) else _length(module, cfg, size)
    if count == size and not stated:
        raise InputError(
            f"{title_of(module)} has a fixed list of as many scenarios as Settings.num_scens says, and "
            "makes no fresh ones. Give the list's length with Settings.num_scens."
        )
    if count:
        return FixedList(size, normalised(_weights(module, cfg, size, count)))
    # Unequal probabilities that sum to 1 leave no room for a further scenario.
    if stated and size <= _MOST_WEIGHED and not hasattr(module, "batch_recourse"):
        with contextlib.suppress(Exception):  # a scenario that fails is reported where it is needed
            weights = _weights(module, cfg, size, size)
            if are_unequal(weights) and abs(weights.sum() - 1) < 1e-6:
                return FixedList(size, normalised(weights))
    return None


def declared_list(module: Any, cfg: Any, asked: int | None) -> FixedList:
    """For a user who says that the module's first scenarios are the entire distribution."""
    if not (count := asked or own_count(module, cfg())):
        raise InputError(
            f"Problem(fixed_list=True) needs the length of {title_of(module)}'s list. "
            "Give Settings.num_scens."
        )
    model = ScenarioBuilder(module, lambda _: keywords_for(module, cfg, count, drawn=False), num_scens=count)
    sample = Sample(0, count)
    model.scenario(sample, model.scenario_names(sample, range(count))[-1])  # refuses a list that ends sooner
    return FixedList(count, normalised(_weights(module, cfg, count, count)))


def repeated_list(module: Any, cfg: Any, size: int) -> FixedList | None:
    """The list that a module goes round and round. None for fresh draws, and all else is refused."""
    if not (period := cycle_of(module, cfg, size)):
        return None
    log.warning(
        f"The scenarios repeat after {period}, so they are not independent, and those {period} are taken as "
        "the entire distribution. To state the list yourself, give Problem(fixed_list=True) and "
        "Settings.num_scens. For fresh scenarios, seed each one's randomness by its number."
    )
    return FixedList(size, normalised(_weights(module, cfg, size, period)))


def _insists(module: Any, cfg: Any, size: int) -> bool:
    def refuses(other: int) -> bool:
        return failure_of(lambda: keywords_for(module, cfg, other, drawn=True)) is not None

    return refuses(2 * size) and refuses(3 * size)


def _length(module: Any, cfg: Any, size: int) -> int | None:
    """Where the module's names or data end."""

    @cache
    def failure(number: int) -> Exception | None:
        return failure_of(
            lambda: module.scenario_creator(list(module.scenario_names_creator(number + 1))[number], **kwargs)
        )

    kwargs = keywords_for(module, cfg, size, drawn=True)
    if failure(_LONGEST) is None or failure(0) is not None:
        return None
    end = next(2**power for power in range(64) if 2**power >= _LONGEST or failure(2**power))
    count = bisect.bisect(range(end), False, end // 2, key=lambda number: failure(number) is not None)
    ends = count == size or isinstance(failure(count), LookupError | OSError)
    return count if ends and all(map(failure, range(count, count + _MISSING_IN_A_ROW))) else None


def _weights(module: Any, cfg: Any, size: int, count: int) -> Floats:
    kwargs, names = keywords_for(module, cfg, size, drawn=False), list(module.scenario_names_creator(count))
    if stated_probability(module.scenario_creator(names[0], **kwargs)) is None:
        return np.ones(count)
    return np.array([probability_of(module.scenario_creator(name, **kwargs)) for name in names[:count]])


class Draws:
    """A module whose scenarios are equally likely. Each is one of the list, picked by its probability."""

    def __init__(self, module: Any, probabilities: Floats) -> None:
        self.__name__, self._module = title_of(module), module
        self._names = list(module.scenario_names_creator(len(probabilities)))
        self._cumulative = np.cumsum(probabilities)

    def scenario_names_creator(self, num_scens: int, start: int | None = None) -> list[str]:
        return [f"draw{(start or 0) + row}" for row in range(num_scens)]

    def scenario_creator(self, name: str, /, sobol_sample: Sample | None = None, **kwargs: Any) -> Any:
        number = sputils.extract_num(name)
        sample = sobol_sample or Sample(number, 1)
        (picked,) = picks(self._cumulative, sample, range(number - sample.start, number - sample.start + 1))
        scenario = self._module.scenario_creator(self._names[picked], **kwargs)
        if hasattr(scenario, "_mpisppy_probability"):
            del scenario._mpisppy_probability  # it may be a Param, which takes no text
        scenario._mpisppy_probability = "uniform"
        return scenario
