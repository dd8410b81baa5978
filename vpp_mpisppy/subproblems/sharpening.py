"""Where the duals are degenerate, many cuts touch at a point, and most of them are weak.

The best is the one that is lowest at a core point (Magnanti and Wong, 1981). To find it, take the cut of a
point a little nearer the core, and keep it if it still touches at the point itself.
"""

import numpy as np

from vpp_mpisppy.arrays import Bools, Floats

_TOLERANCE = 1e-9


def nearer_core(x: Floats, core: Floats, step: float = 1e-5) -> Floats:
    return x + step * (core - x)


def touches(excess: Floats, profits: Floats) -> Bools:
    """Whether each cut is exact but for rounding, if it lies `excess` above a profit of this size."""
    return excess <= _TOLERANCE * (1.0 + np.abs(profits))
