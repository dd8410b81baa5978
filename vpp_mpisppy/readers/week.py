"""The planned hours, their scenarios, and what these were made from."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.series import PRICE, WIND_MW, WIND_SPEED, ScenarioSource
from vpp_mpisppy.uncertainty.given import ListedScenarios, mean_price, shift_to

_HISTORY_HOURS_SHOWN = 336


@dataclass(frozen=True, eq=False, kw_only=True)
class Week:
    source: ScenarioSource
    listed: ListedScenarios | None = None  # the user's own scenarios as they are, with their probabilities
    history_prices: Floats = field(default_factory=lambda: np.empty(0))  # one a step
    history_start: int = 0  # the instant of the first
    history: dict[str, Floats] = field(default_factory=dict)  # the other series, as read, in the same steps
    forecasts: dict[str, Floats] = field(default_factory=dict)  # as read: a row a member, NaN where silent
    currency: str | None = None
    fits: dict[str, dict[str, Any]] = field(default_factory=dict)  # the facts of each series' model
    price_link: bool | None = None  # whether it was fitted for all output; None where no output is modelled
    known_hours: int = 0
    forward_price: float | None = None
    anchors_contracts: bool = False  # whether the contracts' prices were given relative to its mean
    files: list[Path] = field(default_factory=list)

    @property
    def listed_count(self) -> int | None:
        return None if self.listed is None else len(self.listed)

    @property
    def times(self) -> list[str] | None:
        """Of each planned step, in ISO 8601 with offset."""
        times = self.source.horizon.times()
        return None if times is None else [time.isoformat() for time in times]

    @property
    def history_times(self) -> list[str]:
        horizon = self.source.horizon
        instants = self.history_start + 60 * horizon.step_minutes * np.arange(len(self.history_prices))
        zone = horizon.start.tzinfo if horizon.start else None
        return [dt.datetime.fromtimestamp(instant, zone).isoformat() for instant in instants.tolist()]

    @cached_property
    def mean_price(self) -> Floats:
        """In each step: exact for a list, and else from one fixed sample."""
        if self.listed is not None:
            return np.asarray(self.listed.mean().price[0])
        mean, horizon = mean_price(self.source), self.source.horizon
        known = self.known_hours * horizon.steps_per_hour
        if self.forward_price is not None and known < horizon.steps:  # then the level has no sampling error
            mean[known:] += shift_to(self.forward_price, mean, known)
        return mean

    def priced(self, plant: Plant) -> Plant:
        """The plant with its relative contracts at this week's prices."""
        return plant.anchored(self.mean_price, self.source.horizon) if plant.has_relative_prices else plant

    def view(self) -> dict[str, Any]:
        """The `week` of results.json."""
        horizon = self.source.horizon
        shown = _HISTORY_HOURS_SHOWN * horizon.steps_per_hour
        return {
            "hours": horizon.hours,
            "step_minutes": horizon.step_minutes,
            "times": self.times,
            "currency": self.currency,
            "price_fit": self.fits.get(PRICE),
            "wind_fit": self.fits.get(WIND_SPEED) or self.fits.get(WIND_MW),
            "series_fits": {n: f for n, f in self.fits.items() if n not in (PRICE, WIND_MW, WIND_SPEED)},
            "price_link": self.price_link,
            "known_hours": self.known_hours,
            "forward_price": self.forward_price,
            "history_hours": len(self.history_prices) // horizon.steps_per_hour,
            "recent_times": self.history_times[-shown:],
            "recent_prices": self.history_prices[-shown:],
        }
