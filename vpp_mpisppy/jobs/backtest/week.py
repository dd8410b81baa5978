"""One past week: each strategy's plan, what it promised, and what it earned."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.runner import Job, SaaRunner
from vpp_mpisppy.confidence.vss_evpi import plan_for_the_mean
from vpp_mpisppy.data_options import DEFAULT_HOURS
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.jobs.loading.plant import default_num_scens, plant_model
from vpp_mpisppy.jobs.mean_week import mean_week
from vpp_mpisppy.jobs.setup import alpha_of, first_sample, risk_of, stop_rules
from vpp_mpisppy.options import Settings
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.plant.asset import Asset
from vpp_mpisppy.plant.batch import PlantRecourse, may_need_lps
from vpp_mpisppy.plant.kernels.profiles import IsProfile
from vpp_mpisppy.plant.operation import Settlement, operate, successors_of
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.plant.protocols import AdaptsItsState, Committed, providers, provides
from vpp_mpisppy.plant.site import build_asset
from vpp_mpisppy.readers.market import Market
from vpp_mpisppy.risk import MeanCVaR, RiskMeasure, cvar
from vpp_mpisppy.samples import Sample, Stream
from vpp_mpisppy.series import ScenarioData, ScenarioSource
from vpp_mpisppy.uncertainty.given import ListedScenarios

_NEUTRAL, _ONLY = MeanCVaR.of(0.0, 0.0), Sample(0, 1)
_HOUR = dt.timedelta(hours=1)
# How the two methods say that a sample has no plan. A hint at the cause follows.
_INFEASIBLE = re.compile(r"^(No plan is feasible|The extensive form is infeasible)[^.]*\.")
_NO_STATE = "{} has no `after` to say what state it reaches."
_Outcome = tuple[dict[str, float], dict[str, str]]  # a plan's figures, and the cause of each that it lacks


class Backtest:
    """What all weeks have in common. `operated` says whether that column is wanted."""

    def __init__(self, market: Market, settings: Settings, strategies: Sequence[str], operated: bool) -> None:
        self.market, self.settings, self.strategies, self.operated = market, settings, strategies, operated
        self.hours, self.known_hours = market.data.hours or DEFAULT_HOURS, market.data.known_hours
        size = default_num_scens(market.plant, settings)
        is_slow = may_need_lps(market.plant) or settings.recourse != "auto"
        self.risk, self.alpha = risk_of(settings, size), alpha_of(settings, size)
        self.planning = first_sample(settings, Stream.OPTIMISATION, size)
        self.fresh = first_sample(
            settings, Stream.EVALUATION, settings.eval_scens or (256 if is_slow else 4096)
        )

    def runner_for(self, plant: Plant, source: ScenarioSource) -> SaaRunner:
        model = plant_model(plant, source, 1, self.settings)
        return SaaRunner(model, Team.alone(), stop_rules(self.settings), self.settings.method == "ef")


@dataclass(frozen=True)
class _Day:
    hours: int
    source: ScenarioSource  # the rest of the week, once this day is known
    mean: ScenarioSource  # the mean week of that,
    averaged: Sample  # and its sample


class PastWeek:
    """A strategy that fails keeps its row, with what it has. `failures` says what is missing, and why."""

    def __init__(self, test: Backtest, start: dt.datetime, forward_price: float | None) -> None:
        self.test, self.start, self.forward_price = test, start, forward_price
        self._lacking: dict[tuple[str, str], list[str]] = {}  # the strategies, by what they lack and why
        actual = test.market.actual(start, test.hours)
        self.actual = ListedScenarios(**vars(actual))
        self.week = test.market.week(
            start, test.hours, known_hours=test.known_hours, forward_price=forward_price
        )
        plant = self.week.priced(test.market.plant)
        assets = (a.ready_for(actual.horizon) if provides(a, AdaptsItsState) else a for a in plant.assets)
        self.plant = replace(plant, assets=tuple(assets))
        self.plant.check_horizon(actual.horizon, self.plant.name)
        self._before = test.runner_for(self.plant, self.week.source)
        self._after = test.runner_for(self.plant, self.actual)
        self._solver_name = self._before.model.solver_name
        hook = self._before.model.hook
        assert isinstance(hook, PlantRecourse)
        self._first_stage, self._hint = hook.first_stage, hook.infeasibility_hint

    def rows(self) -> list[dict[str, float | str]]:
        """Those of backtest.csv. Strategies that come to the same plan share the work."""
        known: dict[bytes, _Outcome] = {}
        rows: list[dict[str, float | str]] = []
        for strategy in self.test.strategies:
            try:
                xhat = self._plan_of(strategy)
                if strategy == "daily" and self._has_commitment:
                    figures, lacks = self._replanned(xhat), dict[str, str]()
                else:
                    if (key := xhat.round(9).tobytes()) not in known:
                        known[key] = self._outcome(xhat)
                    figures, lacks = known[key]
            except InputError as error:
                figures, lacks = {}, {"figures": str(error)}
            if strategy in ("daily", "hindsight"):
                figures = {name: figures[name] for name in ("realised", "operated") if name in figures}
                lacks = {what: why for what, why in lacks.items() if what != "promise"}
            for lack in lacks.items():
                self._lacking.setdefault(lack, []).append(f"`{strategy}`")
            rows.append({"start": self.start.isoformat(), "strategy": strategy} | figures)
        return rows

    @property
    def failures(self) -> list[str]:
        return [f"No {what} for {', '.join(names)}. {why}" for (what, why), names in self._lacking.items()]

    def _plan_of(self, strategy: str) -> Floats:
        if not len(self._first_stage.default_plan):
            return self._first_stage.default_plan
        if strategy == "mean":
            source, sample = mean_week(self.week, self.plant)
            if (xhat := plan_for_the_mean(self.test.runner_for(self.plant, source), sample)) is None:
                raise InputError(f"No plan was found for the mean scenario. {self._hint}")
            return xhat
        if strategy == "hindsight":
            return _solved(self._after, _ONLY, _NEUTRAL, "in the week as it came")
        return _solved(self._before, self.test.planning, _NEUTRAL) if strategy == "neutral" else self._plan

    @cached_property
    def _plan(self) -> Floats:
        return _solved(self._before, self.test.planning, self.test.risk)

    def _outcome(self, xhat: Floats) -> _Outcome:
        realised, lacks = self._realised(xhat), {}
        figures = {"realised": realised}
        # Without a state to carry from step to step, foresight is worth nothing.
        stateless = all(provides(a, IsProfile) for a in self.plant.assets if a.physical)
        if not np.isfinite(realised):
            lacks["profit"] = f"The plan has no feasible dispatch in the week as it came. {self._hint}"
        elif self.test.operated:
            try:
                self._check_operable()
                figures["operated"] = realised if stateless else self._run(self.plant, xhat, replan=False)[1]
            except InputError as error:
                lacks["operated profit"] = str(error)
        if np.isfinite(profits := _profits(self._before, xhat, self.test.fresh)).all():
            q05, q10, q95 = np.quantile(profits, [0.05, 0.1, 0.95]).tolist()
            tail = cvar(profits, np.full(len(profits), 1 / len(profits)), self.test.alpha)
            figures |= {"expected": float(profits.mean()), "q05": q05, "q10": q10, "q95": q95, "cvar": tail}
        else:
            lacks["promise"] = (
                f"The plan has no feasible dispatch in {np.count_nonzero(~np.isfinite(profits)):,} of "
                f"{len(profits):,} fresh scenarios. {self._hint}"
            )
        return figures, lacks

    def _realised(self, xhat: Floats) -> float:
        return float(_profits(self._after, xhat, _ONLY)[0])

    def _check_operable(self) -> None:
        """A schedule binds physical assets alone, so any other would be settled knowing the entire week."""
        for (label, asset), data in zip(
            self.plant.labelled.items(), self.plant.own_data(self.actual), strict=True
        ):
            if not asset.physical and _has_recourse(asset, data):
                raise InputError(f"{label} is dispatched but not physical, so a day's schedule lacks it.")

    @cached_property
    def _has_commitment(self) -> bool:
        """Whether `daily` has anything to plan again."""
        pairs = zip(self.plant.assets, self._first_stage.split(self._first_stage.default_plan), strict=True)
        return any(asset.physical and len(own) for asset, own in pairs)

    def _replanned(self, xhat: Floats) -> dict[str, float]:
        """What is not physical is fixed as in the week's plan, before the first day is planned again."""
        self._check_operable()
        assets = []
        for (label, asset), own in zip(
            self.plant.labelled.items(), self._first_stage.split(xhat), strict=True
        ):
            if asset.physical and len(own) and not provides(asset, Committed):
                raise InputError(f"Only thermal units are planned again each day, and {label} is none.")
            fixed = (
                [(asset, own)]
                if asset.physical
                else successors_of(asset, 0, own, np.empty(0), self.actual.horizon)
            )
            if fixed is None:
                raise InputError(_NO_STATE.format(label))
            assets += [successor for successor, _ in fixed]
        followed, operated = self._run(replace(self.plant, assets=tuple(assets)), xhat, replan=True)
        return {"realised": self._realised(followed)} | ({"operated": operated} if self.test.operated else {})

    def _run(self, plant: Plant, xhat: Floats, *, replan: bool) -> tuple[Floats, float]:
        """The daily routine. Returns the plan that was followed in the end, and the profit."""
        supplies, hours_on, rest = [], [], xhat
        for number, day in enumerate(self._days, 1):
            if replan:
                runner = self.test.runner_for(plant, day.source)
                rest = _solved(runner, self.test.planning, self.test.risk, f"from the state on day {number}")
            hook = PlantRecourse(plant, day.mean)
            if (done := operate(hook, rest, day.averaged, day.hours, self._solver_name)) is None:
                raise InputError(f"Day {number} has no feasible dispatch. {hook.infeasibility_hint}")
            supplies.append(done.supply[[asset.physical for asset in plant.assets]])
            parts = hook.first_stage.split(rest)
            hours_on.append([parts[place][: day.hours] for place in providers(plant.assets, Committed)])
            if done.plant is not None:
                plant, rest = done.plant, done.xhat
            elif number < len(self._days):
                raise InputError(_NO_STATE.format(done.without_state))
        if replan:
            followed, units = self._first_stage.split(xhat), providers(self.plant.assets, Committed)
            for (place, unit), on in zip(units.items(), np.hstack(hours_on).round(), strict=True):
                followed[place] = unit.decisions_when_on(on)
            xhat = np.concatenate(followed)
        if not np.isfinite(profit := self._settlement.profit(xhat, np.hstack(supplies))):
            raise InputError("The days' schedules together break a limit of the week.")
        return xhat, profit

    @cached_property
    def _settlement(self) -> Settlement:
        return Settlement(self.plant, self.actual, self._solver_name)

    @cached_property
    def _days(self) -> list[_Day]:
        """By the local clock."""
        test, first = self.test, self.start.astimezone(dt.UTC)
        later = (self.start + dt.timedelta(days=day) for day in range(test.hours // 23 + 2))
        ends = sorted({min(round((time.astimezone(dt.UTC) - first) / _HOUR), test.hours) for time in later})
        days = []
        for begin, end in pairwise(ends):
            week = test.market.week(
                (first + begin * _HOUR).astimezone(self.start.tzinfo),
                test.hours - begin,
                known_hours=max(end, test.known_hours) - begin,
                forward_price=None if begin or end == test.hours else self.forward_price,
                all_known=True,
            )
            days.append(_Day(end - begin, week.source, *mean_week(week, self.plant)))
        return days


def _has_recourse(asset: Asset, data: ScenarioData) -> bool:
    parts, _ = build_asset(asset, block := pyo.ConcreteModel(), data, tight=False)
    return len(list(block.component_data_objects(pyo.Var))) > len(parts.decisions) + len(parts.auxiliaries)


def _solved(
    runner: SaaRunner, sample: Sample, risk: RiskMeasure, where: str = "in every scenario of the sample"
) -> Floats:
    try:
        (solution,) = runner.solve_one(Job(sample, (risk,)), runner.team)
    except InputError as error:
        raise InputError(_INFEASIBLE.sub(f"No plan is feasible {where}.", str(error))) from None
    if solution.status != "optimal":
        log.warning(
            f"A solve stopped at its {solution.status.replace('_', ' ')}, and its best plan was used."
        )
    return solution.xhat


def _profits(runner: SaaRunner, xhat: Floats, sample: Sample) -> Floats:
    return runner.value([xhat], [sample], [], "", keep_profits=sample.size).profits[0, 0]
