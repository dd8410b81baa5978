"""What a price model needs of its history: enough hours, and no price that would set its tail alone."""

import numpy as np
import pandas as pd

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.uncertainty.clock import DAY, WEEK

# In widths of the central 98% of prices. Finland's 1,896 €/MWh of January 2024 was real, and lies within it.
_SPIKE_WIDTHS = 20
_ENOUGH_WEEKS = 6


class ShortHistoryError(InputError):
    """There are too few prices to fit. The reader, which knows their file, adds its name."""


def check_length(history: pd.Series, needed: int = 2 * WEEK, model: str = "the weekly season") -> None:
    if len(history) < needed:
        raise ShortHistoryError(
            f"The price history has {len(history):,} hours before the first planned one, and {model} needs "
            f"at least {needed:,} ({needed / DAY:.3g} days). Give more prices, a later Data.start or more "
            "Data.history_weeks; 12 weeks work well."
        )
    if len(history) < _ENOUGH_WEEKS * WEEK - 1:
        log.warning(
            f"The price history has only {len(history) / DAY:.3g} days, which may not show how far prices "
            "can move, so risk may be understated. 12 weeks work well."
        )


def span_of(history: pd.Series) -> str:
    return f"{history.count():,} hours, {_stamp(history.index[0])} to {_stamp(history.index[-1])}"


def without_absurd_spikes(history: pd.Series) -> pd.Series:
    """One mistyped price would otherwise set the tail of every scenario."""
    low, high = history.quantile([0.01, 0.99])
    reach = _SPIKE_WIDTHS * (high - low)
    absurd = history[(history < low - reach) | (history > high + reach)]
    if absurd.empty or not reach:
        return history
    worst = absurd.abs().idxmax()
    log.warning(
        f"The price of {absurd[worst]:,.2f} at {_stamp(worst)}"
        + (f", like {len(absurd) - 1} more," if len(absurd) > 1 else "")
        + f" is far from the rest, 98% of which lie from {low:,.2f} to {high:,.2f}. The fit counts it as "
        f"{np.clip(absurd[worst], low, high):,.2f}. Check the file; if such prices are real and matter, "
        "plan on your own Data.scenarios."
    )
    return history.mask(history.index.isin(absurd.index), history.clip(low, high))


def _stamp(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M}"
