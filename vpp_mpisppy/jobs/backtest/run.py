"""Past weeks, planned from what was known then and settled on what came."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import Annotated, Any

from vpp_mpisppy.checks import Wanted, checks_arguments
from vpp_mpisppy.confidence.past_weeks import WeekRow, compare, record_of
from vpp_mpisppy.data_options import Tabular
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.jobs.backtest.calendar import day_of, read_weeks
from vpp_mpisppy.jobs.backtest.week import Backtest, PastWeek
from vpp_mpisppy.jobs.inputs import FITTED_MODEL_VERSION, plant_description
from vpp_mpisppy.jobs.run import Messages, Run
from vpp_mpisppy.jobs.setup import GAP, SEARCH, TARGET
from vpp_mpisppy.options import STRATEGIES, Output, Problem, Settings
from vpp_mpisppy.parallel.pool import run_tasks
from vpp_mpisppy.results.commands import BacktestResult
from vpp_mpisppy.results.entries import Objective
from vpp_mpisppy.results.json_form import json_ready
from vpp_mpisppy.solvers import check_available

_UNUSED = (*SEARCH, *TARGET, *GAP, "eval_batches", "estimator", "worth")
_MOST_WARNINGS = 8
_UNLINKED = "There is too little history to fit how prices move with output, so the two are independent."


@checks_arguments
def run_backtest(
    problem: Problem,
    settings: Settings = Settings(),
    output: Output | None = None,
    *,
    weeks: Annotated[int, Wanted("1 or more", ge=1)] | None = None,
    forwards: "Tabular | None" = None,
    strategies: str | Sequence[str] = STRATEGIES,
    operated: bool = True,
) -> BacktestResult:
    """Test `weeks` weeks from `problem.data.start`; by default all that the data allow.

    `forwards` gives the forward price of the week that begins at each of its times. With `operated`
    False, that column is left empty, which saves most of the time.
    """
    if not problem.is_plant or problem.data.prices is None:
        raise InputError(
            "A backtest plans a plant's past weeks. Give Problem.plant and their history with Data.prices."
        )
    strategies = _in_order(strategies)
    with Run(BacktestResult, problem, settings, output) as run:
        run.team.from_root(lambda: check_available(settings.solver_name))
        market, forward_of, files = run.team.from_root(lambda: read_weeks(problem, weeks, forwards))
        test = Backtest(market, settings, strategies, bool(operated))
        used = {name: value for name, value in asdict(settings).items() if name not in _UNUSED}
        sizes = {"num_scens": test.planning.size, "eval_scens": test.fresh.size}
        own = {"weeks": len(forward_of), "strategies": strategies, "operated": test.operated, "files": files}
        # Operating joins the known hours to the model, so a backtest has no ARIMA alone.
        run.open(
            plant_description(problem) | used | sizes | own,
            defaults={"operated": True},
            scenario_model=FITTED_MODEL_VERSION,
        )
        done = run_tasks(
            run.team,
            list(forward_of),
            lambda start, team: _one_week(test, start, forward_of[start]) if team.is_root else {},
            label="Testing weeks",
            store=run.checkpoint,
            key=lambda start: f"backtest {start.isoformat()}",
        )
        rows = [WeekRow(**row) for week in done for row in week["rows"]]
        if not any(row.has_figures for row in rows):
            cause = done[0]["fault"] or done[0]["failures"][0]
            raise InputError(f"No week could be tested. The first, from {day_of(min(forward_of))}: {cause}")
        run.warn(*_warnings(list(forward_of), done))
        run.finish(lambda: _result(test, rows))
    return run.result


def _in_order(strategies: str | Sequence[str]) -> list[str]:
    texts = [strategies] if isinstance(strategies, str) else strategies
    named = [name for text in texts for name in text.split(",")]
    if wrong := next((repr(name) for name in named if name not in STRATEGIES), None if named else "nothing"):
        raise InputError(f"run_backtest(strategies=...) names {wrong}. Choose among {', '.join(STRATEGIES)}.")
    return [name for name in STRATEGIES if name in named]


def _one_week(test: Backtest, start: dt.datetime, forward_price: float | None) -> dict[str, Any]:
    """A week with a gap in its data is left out and named. One in which a strategy fails is kept."""
    # Each week is fitted eight times, and what those fits say would bury all else.
    with (messages := Messages()).collecting(show=False):
        try:
            week = PastWeek(test, start, forward_price)
            found = {"rows": week.rows(), "failures": week.failures, "linked": week.week.price_link}
            return found | {"warnings": messages.warnings, "fault": None}
        except InputError as error:
            return {"rows": [], "warnings": [], "linked": None, "fault": str(error)}


def _warnings(starts: list[dt.datetime], done: list[dict[str, Any]]) -> Iterator[str]:
    """Warnings that differ only in their figures are told once. None that explains a hole is cut."""

    def alike(texts_of: Callable[[dict[str, Any]], list[str]]) -> list[dict[dt.datetime, str]]:
        found: dict[str, dict[dt.datetime, str]] = {}
        for start, week in zip(starts, done, strict=True):
            for text in texts_of(week):
                found.setdefault(re.sub(r"[-\d.,:]+", "", text), {}).setdefault(start, text.strip())
        return list(found.values())

    # A week that an earlier release saved has no `failures`.
    holes = alike(lambda week: [f"Left out. {week['fault']}"] if week["fault"] else week.get("failures", []))
    others = alike(lambda week: week["warnings"] + [_UNLINKED] * (week["linked"] is False))
    for weeks in holes + others[:_MOST_WARNINGS]:
        start, text = next(iter(weeks.items()))
        yield f"The week from {day_of(start)}{f' and {len(weeks) - 1} more' * (len(weeks) > 1)}: {text}"


def _result(test: Backtest, rows: list[WeekRow]) -> BacktestResult:
    of = {name: [row for row in rows if row.strategy == name] for name in test.strategies}
    level = test.alpha, test.settings.confidence_level
    # Planning again each day is a way to operate, so it is set against the week's plan as that is operated.
    pairs = [
        ("plan", "neutral", "realised"),
        ("plan", "mean", "realised"),
        ("daily", "plan", "operated" if test.operated else "realised"),
        ("hindsight", "plan", "realised"),
    ]
    found = [
        compare(of[one], of[other], column, *level)
        for one, other, column in pairs
        if {one, other} <= of.keys()
    ]
    return BacktestResult(
        name=test.market.plant.name,
        risk=Objective.of(test.risk, test.alpha),
        plant=json_ready(test.market.plant.tables()),
        currency=test.market.prices.currency,
        rows=rows,
        records=[record_of(own, *level) for own in of.values()],
        comparisons=[comparison for comparison in found if comparison],
    )
