"""Random inputs for any model: independent draws, or scrambled Sobol points, by position in a sample."""

from functools import lru_cache
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.uncertainty.blocks import BLOCK_ROWS, Block, pieces

# Further coordinates of a Sobol sequence cost time and are hardly more even than independent ones.
SOBOL_DIMENSIONS = 48
_SOBOL_BITS = 30


def standard_normals(sample: Sample, rows: range, dimensions: int) -> Floats:
    """Independent standard normals, one row for each of these positions of the sample.

    With `sample.sobol` the first 48 columns come from Sobol points, so put the inputs that matter most first.
    """
    normals = np.empty((len(rows), dimensions))
    for block, inside, place in pieces(sample, rows):
        normals[place] = _normal_block(block, dimensions)[inside]
    return normals


def uniforms(sample: Sample, rows: range) -> Floats:
    """One number in [0, 1) for each of these positions of the sample."""
    values = np.empty(len(rows))
    for block, inside, place in pieces(sample, rows):
        points = _sobol_points(block, 1)[:, 0] if sample.sobol else block.generator().random(BLOCK_ROWS)
        values[place] = points[inside]
    return values


def sobol_normals(block: Block, dimensions: int) -> Floats:
    """A block of a scrambled Sobol sequence, through the normal quantile."""
    from scipy.special import ndtri

    normals: Floats = ndtri(_sobol_points(block, dimensions))
    return normals


@lru_cache(maxsize=2)
def _normal_block(block: Block, dimensions: int) -> Floats:
    normals = block.generator().standard_normal((BLOCK_ROWS, dimensions))
    if block.scramble is not None and dimensions:
        leading = min(dimensions, SOBOL_DIMENSIONS)
        normals[:, :leading] = sobol_normals(block, leading)
    return normals


def _sobol_points(block: Block, dimensions: int) -> Floats:
    sequence = _sobol_sequence(block.scramble, dimensions)
    first = block.number * BLOCK_ROWS
    if sequence.num_generated > first:
        sequence.reset()
    if sequence.num_generated < first:
        sequence.fast_forward(first - sequence.num_generated)
    # The middle of each cell: a point at exactly 0 has no normal quantile.
    points: Floats = sequence.random(BLOCK_ROWS) + 0.5 ** (_SOBOL_BITS + 1)
    return points


@lru_cache(maxsize=64)
def _sobol_sequence(scramble: int, dimensions: int) -> Any:
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=np.random.default_rng(scramble))
