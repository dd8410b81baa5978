"""Samples are ranges of scenario numbers. Each purpose has a region of its own, so they never overlap."""

from dataclasses import dataclass
from enum import IntEnum

from vpp_mpisppy.errors import InputError

# Eight regions end at 2**31, so that any model can seed a generator with a scenario's number.
REGION = 2**28
# The golden ratio's share of half a region: consecutive seeds land as far apart as they can.
_SEED_STEP = 82_951_117


class Stream(IntEnum):
    """What a sample is for."""

    OPTIMISATION = 0
    SELECTION = 1
    THRESHOLD = 2
    EVALUATION = 3
    GAP = 4
    PILOT = 5
    ILLUSTRATION = 6
    FORESIGHT = 7


@dataclass(frozen=True)
class Sample:
    """The scenarios numbered `start` to `start + size - 1`.

    With `sobol`, they are the first `size` points of a Sobol sequence whose scramble is seeded by `start`.
    """

    start: int
    size: int
    sobol: bool = False


@dataclass(frozen=True)
class WholeList(Sample):
    """All of a list of scenarios, with their probabilities. It is the distribution, so figures are exact.

    Its name is part of the keys of stored checkpoints.
    """


def batches(
    seed: int,
    stream: Stream,
    size: int,
    count: int,
    *,
    sobol: bool = False,
    skip: int = 0,
    region: int = REGION,
) -> list[Sample]:
    """`count` consecutive samples of a stream, after its first `skip` scenarios."""
    most = region // 2
    if skip + size * count > most:
        raise InputError(
            f"{count:,} batches of {size:,} scenarios exceed the limit of {most:,} "
            f"scenarios for the {stream.name.lower()} stage. Use fewer or smaller batches."
        )
    first = stream * region + seed * (_SEED_STEP * region // REGION | 1) % most + skip
    return [Sample(first + index * size, size, sobol) for index in range(count)]
