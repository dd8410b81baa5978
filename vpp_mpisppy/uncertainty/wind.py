"""Wind speeds from a truncated Karhunen-Loève expansion (Lima et al. 2021, equations 33 to 44)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError, log

# Below this, a mode's spread in log speed is rounding error.
_NO_SPREAD = 1e-9


@dataclass(frozen=True, eq=False)
class WindModel:
    """A path of speeds in m/s is `exp(mean + normals @ loadings) - shift`, or 0 where that is negative."""

    mean: Floats
    loadings: Floats  # one row a mode, scaled by the root of its eigenvalue
    height_m: float | None = None  # None is each farm's hub
    shift: float = 0.0
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def hours(self) -> int:
        return len(self.mean)

    @property
    def dimensions(self) -> int:
        """How many normals make one path."""
        return len(self.loadings)

    def paths(self, normals: Floats) -> Floats:
        """One path of speeds for each row of standard normals."""
        speeds = normals @ self.loadings
        speeds += self.mean
        np.exp(speeds, out=speeds)
        if self.shift:
            speeds -= self.shift
            np.maximum(speeds, 0.0, out=speeds)
        return speeds

    def summary(self) -> dict[str, Any]:
        """Readable labels, each with a short text or a number."""
        return dict(self.facts)


def fit_wind_model(members: Floats, height_m: float | None, tolerance: float) -> WindModel:
    """Expand an ensemble (one row a member, in m/s), leaving a relative error of at most `tolerance`."""
    _check(members, tolerance)
    # The paper takes the plain logarithm, in which one calm member widens its hour into a gale.
    shift = float(members.mean()) / 2 or 1.0
    logs = np.log(members + shift)
    mean = logs.mean(axis=0)
    spreads, modes = _principal_modes(logs - mean)
    kept = _modes_needed(spreads**2, tolerance)
    if not kept:
        log.warning("The wind members do not differ from one another, so wind is treated as certain.")
    share = np.sum(spreads[:kept] ** 2) / np.sum(spreads**2) if kept else 1.0
    facts = {
        "Model": f"Karhunen-Loève expansion of log(speed + {shift:.2f} m/s)",
        "Members": len(members),
        "Modes kept": kept,
        "Share of variance kept": f"{share:.2%}",
        "Mean speed of the members": f"{members.mean():.2f} m/s",
    }
    return WindModel(mean, spreads[:kept, None] * modes[:kept], height_m, shift, facts)


def _principal_modes(deviations: Floats) -> tuple[Floats, Floats]:
    """The roots of the covariance's eigenvalues, largest first, and its eigenvectors as rows."""
    scaled = deviations / np.sqrt(max(len(deviations) - 1, 1))
    _, spreads, modes = np.linalg.svd(scaled, full_matrices=False)
    # LAPACK builds differ in the signs that they return, and a seed should mean the same wind everywhere.
    largest = modes[np.arange(len(modes)), np.abs(modes).argmax(axis=1)]
    real = spreads > _NO_SPREAD
    return spreads[real], (modes * np.sign(largest)[:, None])[real]


def _modes_needed(eigenvalues: Floats, tolerance: float) -> int:
    """Equation 44."""
    left_out = np.cumsum(eigenvalues[::-1])
    return int(np.sum(left_out > tolerance**2 * eigenvalues.sum()))


def _check(members: Floats, tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"--wind-tolerance is {tolerance}. Give a share from 0 to below 1, such as 0.01.")
    unusable = np.argwhere(~np.isfinite(members) | (members < 0))
    if len(unusable):
        member, hour = unusable[0]
        raise InputError(
            f"Wind member {member + 1} has a speed of {members[member, hour]} in hour {hour + 1}. "
            "Give speeds of 0 m/s or more."
        )
