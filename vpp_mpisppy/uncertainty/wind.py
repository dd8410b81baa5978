"""Wind speeds from a truncated Karhunen-Loève expansion (Lima et al. 2021, equations 33 to 44)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import log
from vpp_mpisppy.uncertainty.gaussian import GaussianModel, with_fixed_signs

# Below this, a mode's spread in log speed is rounding error.
_NO_SPREAD = 1e-9
# The shifts to try, as shares of the mean speed, and how much wider than its members an hour may be drawn.
_SHIFTS = (0, 0.125, 0.25, 0.5, 1, 2, 4)
_WIDEST = 1.2


@dataclass(frozen=True, eq=False)
class WindModel(GaussianModel):
    """Speeds in m/s. Each row of the loadings is a mode, scaled by the root of its eigenvalue."""

    height_m: float | None = None  # None is each farm's hub


def fit_wind_model(members: Floats, height_m: float | None, tolerance: float) -> WindModel:
    """Expand an ensemble (one row a member, in m/s), leaving a relative error of at most `tolerance`."""
    shift = _least_shift(members)
    logs = np.log(members + shift)
    mean = logs.mean(axis=0)
    spreads, modes = _principal_modes(logs - mean)
    kept = _modes_needed(spreads**2, tolerance)
    if not kept:
        log.warning("The wind members do not differ from one another, so wind is treated as certain.")
    share = np.sum(spreads[:kept] ** 2) / np.sum(spreads**2) if kept else 1.0
    facts = {
        "Model": "Karhunen-Loève expansion of log speeds",
        "Shift before the logarithm": f"{shift:.2f} m/s",
        "Members": len(members),
        "Modes kept": kept,
        "Share of variance kept": f"{share:.2%}",
        "Mean speed of the members": f"{members.mean():.2f} m/s",
    }
    return WindModel(mean, spreads[:kept, None] * modes[:kept], partial(_speeds, shift), facts, height_m)


def _speeds(shift: float, logs: Floats) -> Floats:
    """The inverse of `log(speeds + shift)`, in place."""
    speeds = np.exp(logs, out=logs)
    speeds -= shift
    return np.maximum(speeds, 0.0, out=speeds)


def _least_shift(members: Floats) -> float:
    """The paper takes the plain logarithm, in which one calm member widens its hour into a gale."""
    unit = float(members.mean()) or 1.0
    shifts = [share * unit for share in _SHIFTS if members.min() + share * unit > _NO_SPREAD] or [1.0]
    return next((shift for shift in shifts if _keeps_spread(members + shift)), shifts[-1])


def _keeps_spread(speeds: Floats) -> bool:
    logs = np.log(speeds)
    variance = logs.var(axis=0)
    lognormal_spread = np.exp(logs.mean(axis=0) + variance / 2) * np.sqrt(np.expm1(variance))
    return bool(np.all(lognormal_spread <= _WIDEST * speeds.std(axis=0) + _NO_SPREAD))


def _principal_modes(deviations: Floats) -> tuple[Floats, Floats]:
    """The roots of the covariance's eigenvalues, largest first, and its eigenvectors as rows."""
    scaled = deviations / np.sqrt(max(len(deviations) - 1, 1))
    _, spreads, modes = np.linalg.svd(scaled, full_matrices=False)
    real = spreads > _NO_SPREAD
    return spreads[real], with_fixed_signs(modes[real])


def _modes_needed(eigenvalues: Floats, tolerance: float) -> int:
    """Equation 44."""
    left_out = np.cumsum(eigenvalues[::-1])
    return int(np.sum(left_out > tolerance**2 * eigenvalues.sum()))
