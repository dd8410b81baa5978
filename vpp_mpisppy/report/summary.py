"""The summary that a command prints."""

from collections.abc import Iterable, Iterator

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.sections import frontier, study, verdict
from vpp_mpisppy.report.sections.backtest import Findings
from vpp_mpisppy.report.sections.plan import first_rows
from vpp_mpisppy.report.sections.schedule import advice
from vpp_mpisppy.report.terminal import as_text
from vpp_mpisppy.results import commands
from vpp_mpisppy.results.result import Result
from vpp_mpisppy.text.blocks import Block, TextTable
from vpp_mpisppy.text.numbers import count, name_of, with_margin

Groups = Iterator[Iterable[Block]]

_MOST_SENTENCES = 4
_MOST_ROWS = 12
_MOST_COLUMNS = 3


def summary(results: Result) -> str:
    if isinstance(results, commands.StudyResult):
        return study.summary(results)
    assert isinstance(results, commands.ModelResult)
    heading = [f"{name_of(results.name) or 'The plant'}: {wording.subject(results)}"]
    if isinstance(results, commands.OptimisedResult):
        heading.append(wording.objective(results))
    closing = list(certainty.caveats(results))
    if warnings := results.warnings:
        closing.append(
            f"The run gave {count(len(warnings), 'warning')}, kept in results.json and the report."
        )
    return as_text([heading, *_body(results), closing])


def _body(results: commands.ModelResult) -> Groups:
    match results:
        case commands.GapResult() if len(results.plans) > 1:
            yield from _several_plans(results)
        case commands.AssessedResult():
            rows = tables.outcome_rows(results, results) + tables.bound_rows(results, results)
            yield _decision(results)
            yield [tables.intervals_table(results, rows)]
            yield certainty.conclusions(results)
            yield tables.worth(results)
        case commands.SolveResult():
            yield _decision(results)
            yield [tables.solve_table(results)]
            yield [certainty.solve_verdict(results)]
            yield tables.worth(results)
        case commands.FrontierResult():
            yield _frontier_rows(results)
            yield [*frontier.findings(results), certainty.common_samples(results)]
        case commands.BacktestResult():
            found = Findings(results)
            yield from (found.promises(), [found.table()], found.risk_aversion(), found.alternatives())
        case commands.SampleResult():
            yield [verdict.sample_cards(results)]
            yield tables.fits(results.week)


def _decision(results: commands.PlanResult) -> list[str]:
    sentences = plan_words.decision(results, results)
    if (more := len(sentences) - _MOST_SENTENCES) > 0:
        sentences[_MOST_SENTENCES:] = [f"See plan.csv for {count(more, 'more decision')}."]
    decision = "Decision: " + " ".join(sentences)
    return [decision, *plan_words.standing(results), *plan_words.reserve_worth(results), *advice(results)]


def _several_plans(results: commands.GapResult) -> Groups:
    yield [_side_by_side(results)] if len(results.plans) <= _MOST_COLUMNS else _one_below_another(results)
    numbered = enumerate(results.plans[:_MOST_ROWS], 1)
    failing = [certainty.infeasibility(plan, f"Plan {n}") for n, plan in numbered if plan.infeasible_share]
    yield [certainty.several_plans(results), *failing]


def _side_by_side(results: commands.GapResult) -> TextTable:
    plans = results.plans
    labels, decisions = plan_words.plan_columns(results, plans)
    figures = [tables.outcome_rows(results, entry) + tables.bound_rows(results, entry) for entry in plans]
    columns = [
        [*decision, *(with_margin(interval) for _, interval in rows), certainty.gap_bound(results, entry)]
        for entry, decision, rows in zip(plans, decisions, figures, strict=True)
    ]
    labels += [*(label for label, _ in figures[0]), "Gap at most"]
    names = [tables.file_name(entry.file) for entry in plans]
    return TextTable(("", *names), list(zip(labels, *columns, strict=True)))


def _one_below_another(results: commands.GapResult) -> Iterator[Block]:
    yield from first_rows(tables.plans_table(results), "results.json", _MOST_ROWS)
    label, optima = tables.bound_rows(results, results)[results.sense == "max"]
    yield f"{label}, {with_margin(optima)}."


def _frontier_rows(results: commands.FrontierResult) -> Iterator[Block]:
    points = results.points
    places = sorted({round(row * (len(points) - 1) / (_MOST_ROWS - 1)) for row in range(_MOST_ROWS)})
    yield tables.frontier_table(results, [points[place] for place in places])
    if len(points) > _MOST_ROWS:
        yield f"These are {_MOST_ROWS} of the {len(points):,} in frontier.csv."
