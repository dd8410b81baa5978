"""One past week: each strategy's plan, what it promised, and what it earned."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.confidence.vss_evpi import plan_for_the_mean
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.assets.profile import Profile
from vpp_mpisppy.plant.assets.thermal.unit import Thermal
from vpp_mpisppy.plant.batch import PlantRecourse
from vpp_mpisppy.plant.operation import Settlement, operate
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.market import Market
from vpp_mpisppy.risk import MeanCVaR, RiskMeasure, cvar
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.series import ScenarioSource
from vpp_mpisppy.uncertainty.given import ListedScenarios

_NEUTRAL, _ONLY = MeanCVaR.of(0.0, 0.0), Sample(0, 1)
_HOUR = dt.timedelta(hours=1)


@dataclass(frozen=True)
class Backtest:
    """What all weeks have in common. The samples are those of `solve` and `saa` with the same settings."""

    plant: Plant
    market: Market
    hours: int
    known_hours: int
    strategies: Sequence[str]
    risk: RiskMeasure
    alpha: float  # of the CVaR that is reported
    planning: Sample
    fresh: Sample
    forecast: Sample  # whose mean is dispatched
    runner_for: Callable[[Plant, ScenarioSource], SaaRunner]


class PastWeek:
    def __init__(self, test: Backtest, start: dt.datetime, forward_price: float | None) -> None:
        self.test, self.start, self.forward_price = test, start, forward_price
        actual = test.market.actual(start, test.hours)
        self.actual = ListedScenarios(**vars(actual))
        self.week = test.market.week(
            start, test.hours, known_hours=test.known_hours, forward_price=forward_price
        )
        plant = self.week.priced(test.plant)
        assets = (a.ready_for(actual.horizon) if isinstance(a, Thermal) else a for a in plant.assets)
        self.plant = replace(plant, assets=tuple(assets))
        self.plant.check_horizon(actual.horizon, self.plant.name)
        self._before = test.runner_for(self.plant, self.week.source)
        self._after = test.runner_for(self.plant, self.actual)
        self._solver_name = self._before.model.solver_name
        self._first_stage = _recourse(self._before).first_stage

    def rows(self) -> list[dict[str, float | str]]:
        """Those of backtest.csv. Strategies that come to the same plan share the work."""
        figures: dict[bytes, dict[str, float]] = {}
        rows: list[dict[str, float | str]] = []
        for strategy in self.test.strategies:
            replans = strategy == "daily" and bool(self.plant.of_kind("thermal"))
            xhat = self._plan_of(strategy)
            if replans:
                own = self._replanned(xhat)
            elif xhat is None:
                own = {}
            else:
                own = figures.get(key := xhat.round(9).tobytes()) or figures.setdefault(
                    key, self._figures(xhat)
                )
            kept = own.keys() & {"realised", "operated"} if strategy in ("daily", "hindsight") else own
            rows.append(
                {"start": self.start.isoformat(), "strategy": strategy}
                | {k: own[k] for k in own if k in kept}
            )
        return rows

    def _plan_of(self, strategy: str) -> Floats | None:
        if not len(self._first_stage.default_plan):
            return self._first_stage.default_plan
        if strategy == "mean":
            return plan_for_the_mean(self._before, self.test.forecast)
        if strategy == "hindsight":
            return _solved(self._after, _ONLY, _NEUTRAL)
        return _solved(self._before, self.test.planning, _NEUTRAL) if strategy == "neutral" else self._plan

    @cached_property
    def _plan(self) -> Floats:
        return _solved(self._before, self.test.planning, self.test.risk)

    def _figures(self, xhat: Floats) -> dict[str, float]:
        realised = self._realised(xhat)
        # Without a state to carry from step to step, foresight is worth nothing.
        stateless = all(type(a).recourse is Profile.recourse for a in self.plant.assets if a.physical)
        operated = realised if stateless else self._run(self.plant, xhat, xhat, replan=False)[1]
        figures = {"realised": realised, "operated": operated}
        if np.isfinite(profits := _profits(self._before, xhat, self.test.fresh)).all():
            q05, q10, q95 = np.quantile(profits, [0.05, 0.1, 0.95]).tolist()
            tail = cvar(profits, np.full(len(profits), 1 / len(profits)), self.test.alpha)
            figures |= {"expected": float(profits.mean()), "q05": q05, "q10": q10, "q95": q95, "cvar": tail}
        return figures

    def _realised(self, xhat: Floats) -> float:
        return float(_profits(self._after, xhat, _ONLY)[0])

    def _replanned(self, xhat: Floats | None) -> dict[str, float]:
        """What is not physical is fixed as in the week's plan, before the first day is planned again."""
        assert xhat is not None
        assets = []
        for asset, own in zip(self.plant.assets, self._first_stage.split(xhat), strict=True):
            fixed = (
                [(asset, own)] if asset.physical else asset.after(0, own, np.empty(0), self.actual.horizon)
            )
            if fixed is None or (asset.physical and len(own) and not isinstance(asset, Thermal)):
                return {}
            assets += [successor for successor, _ in fixed]
        followed, operated = self._run(replace(self.plant, assets=tuple(assets)), None, xhat, replan=True)
        return {} if followed is None else {"realised": self._realised(followed), "operated": operated}

    def _run(
        self, plant: Plant, rest: Floats | None, xhat: Floats, *, replan: bool
    ) -> tuple[Floats | None, float]:
        """The daily routine. Returns the plan that was followed in the end, and the profit."""
        supplies, hours_on = [], []
        for hours, source in self._days:
            if replan:
                runner = self.test.runner_for(plant, source)
                try:
                    hook, rest = _recourse(runner), _solved(runner, self.test.planning, self.test.risk)
                except InputError:  # The state reached leaves no feasible plan.
                    return None, np.nan
            else:
                hook = PlantRecourse(plant, source)
            assert rest is not None
            day = operate(hook, rest, self.test.forecast, hours, self._solver_name)
            if day is None or day.plant is None:
                return None, np.nan
            supplies.append(day.supply[[asset.physical for asset in plant.assets]])
            hours_on.append([on[:hours] for on in hook.first_stage.view(rest)["on"]])
            plant, rest = day.plant, day.xhat
        if replan:
            parts, units = self._first_stage.split(xhat), self.plant.of_kind("thermal")
            parts[: len(units)] = [
                u.decisions(on) for u, on in zip(units, np.hstack(hours_on) * 1.0, strict=True)
            ]
            xhat = np.concatenate(parts)
        return xhat, self._settlement.profit(xhat, np.hstack(supplies))

    @cached_property
    def _settlement(self) -> Settlement:
        return Settlement(self.plant, self.actual, self._solver_name)

    @cached_property
    def _days(self) -> list[tuple[int, ScenarioSource]]:
        """Each local day's hours, and the scenarios of the rest of the week once that day is known."""
        test, first = self.test, self.start.astimezone(dt.UTC)
        later = (self.start + dt.timedelta(days=day) for day in range(test.hours // 23 + 2))
        marks = sorted({min(round((time.astimezone(dt.UTC) - first) / _HOUR), test.hours) for time in later})
        days = []
        for begin, end in pairwise(marks):
            week = test.market.week(
                (first + begin * _HOUR).astimezone(self.start.tzinfo),
                test.hours - begin,
                known_hours=max(end, test.known_hours) - begin,
                forward_price=None if begin or end == test.hours else self.forward_price,
                all_known=True,
            )
            days.append((end - begin, week.source))
        return days


def _recourse(runner: SaaRunner) -> PlantRecourse:
    assert isinstance(runner.model.hook, PlantRecourse)
    return runner.model.hook


def _solved(runner: SaaRunner, sample: Sample, risk: RiskMeasure) -> Floats:
    (solution,) = runner.solve_one(Job(sample, (risk,)), runner.team)
    if solution.status != "optimal":
        log.warning(
            f"A solve stopped at its {solution.status.replace('_', ' ')}, and its best plan was used."
        )
    return solution.xhat


def _profits(runner: SaaRunner, xhat: Floats, sample: Sample) -> Floats:
    return runner.value([xhat], [sample], [], "", keep_profits=sample.size).profits[0, 0]
