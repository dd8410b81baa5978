"""How long the price history is, and whether that is enough for a model."""

import pandas as pd

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.uncertainty.clock import DAY, WEEK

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
    first, last = history.index[[0, -1]]
    return f"{history.count():,} hours, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
