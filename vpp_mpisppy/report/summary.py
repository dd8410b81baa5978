"""The summary that a command prints."""

from collections.abc import Iterable, Iterator, Sequence

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.blocks import Table
from vpp_mpisppy.report.entries import FrontierPoint, GivenPlan, Solved
from vpp_mpisppy.report.model_results import AssessedResult, ModelResult, OptimisedResult, PlanResult
from vpp_mpisppy.report.numbers import amount, count, with_margin
from vpp_mpisppy.report.sections.schedule import advice
from vpp_mpisppy.report.terminal import as_text

Groups = Iterator[Iterable[str | Table]]

_MOST_SENTENCES = 4
_MOST_ROWS = 12
_MOST_COLUMNS = 3


def summary(results: ModelResult, subject: str, body: Groups) -> str:
    heading = [f"{wording.name_of(results.name) or 'The plant'}: {subject}"]
    heading += [wording.objective(results)] if isinstance(results, OptimisedResult) else []
    return as_text([heading, *body, _closing(results)])


def _closing(results: ModelResult) -> Iterator[str]:
    yield from certainty.caveats(results)
    if warnings := results.warnings:
        yield f"The run gave {count(len(warnings), 'warning')}, kept in results.json and the report."


def _decision(results: PlanResult) -> list[str]:
    sentences = plan_words.decision(results, results)
    if (more := len(sentences) - _MOST_SENTENCES) > 0:
        sentences[_MOST_SENTENCES:] = [f"See plan.csv for {count(more, 'more decision')}."]
    decision = "Decision: " + " ".join(sentences)
    return [decision, *plan_words.standing(results), *plan_words.reserve_worth(results), *advice(results)]


def assessed(results: AssessedResult) -> Groups:
    yield _decision(results)
    rows = tables.outcome_rows(results, results) + tables.bound_rows(results, results)
    yield [tables.intervals_table(results, rows)]
    yield [certainty.certificate(results), *certainty.target(results), *certainty.overlap(results)]
    yield tables.worth(results)


def solved(results: PlanResult, solve: Solved) -> Groups:
    yield _decision(results)
    yield [tables.solve_table(results, solve)]
    yield [certainty.solve_verdict(results, solve)]
    yield tables.worth(results)


def several_plans(results: AssessedResult, plans: Sequence[GivenPlan]) -> Groups:
    yield (
        [_side_by_side(results, plans)] if len(plans) <= _MOST_COLUMNS else _one_below_another(results, plans)
    )
    yield [
        certainty.several_plans(results),
        *(
            certainty.infeasibility(entry, f"Plan {number}")
            for number, entry in enumerate(plans[:_MOST_ROWS], 1)
            if entry.infeasible_share
        ),
    ]


def _side_by_side(results: AssessedResult, plans: Sequence[GivenPlan]) -> Table:
    labels, decisions = tables.plan_columns(plans)
    figures = [tables.outcome_rows(results, entry) + tables.bound_rows(results, entry) for entry in plans]
    columns = [
        [*decision, *(with_margin(interval) for _, interval in rows), certainty.gap_bound(results, entry)]
        for entry, decision, rows in zip(plans, decisions, figures, strict=True)
    ]
    labels += [*(label for label, _ in figures[0]), "Gap at most"]
    names = [tables.file_name(entry.file) for entry in plans]
    return Table(("", *names), list(zip(labels, *columns, strict=True)))


def _one_below_another(results: AssessedResult, plans: Sequence[GivenPlan]) -> Iterator[str | Table]:
    table = tables.plans_table(results, plans)
    yield table._replace(rows=table.rows[:_MOST_ROWS])
    yield from _left_out(len(table.rows), "results.json")
    label, optima = tables.bound_rows(results, results)[results.sense == "max"]
    yield f"{label}, {with_margin(optima)}."


def frontier(results: OptimisedResult, points: Sequence[FrontierPoint]) -> Groups:
    places = sorted({round(row * (len(points) - 1) / (_MOST_ROWS - 1)) for row in range(_MOST_ROWS)})
    table = tables.frontier_table(results, [points[place] for place in places])
    yield [table, *_left_out(len(points), "frontier.csv")]
    yield [*plan_words.trade_off(results, points), certainty.common_samples(results)]


def _left_out(rows: int, file: str) -> Iterator[str]:
    if rows > _MOST_ROWS:
        yield f"These are {_MOST_ROWS} of the {rows:,} in {file}."


def sample(results: ModelResult) -> Groups:
    yield _sample_figures(results)
    yield tables.fits(results)


def _sample_figures(results: ModelResult) -> Iterator[str]:
    price, size = results["mean_price"], count(results.settings["num_scens"], "scenario")
    yield (
        f"Over {size}, the mean price is {amount(price['mean'], 4)} {wording.price_unit(results)}. In 90% of "
        f"them, the mean over the hours lies from {amount(price['low'], 4)} to {amount(price['high'], 4)}."
    )
    if results["bands"]["wind_mw"]:
        yield f"The mean wind output is {amount(results['mean_wind_mw'], 3)} MW."
