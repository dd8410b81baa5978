"""The summary that a command prints."""

from collections.abc import Iterable, Iterator

from vpp_mpisppy.report import certainty, plan_words, tables, wording
from vpp_mpisppy.report.blocks import Table
from vpp_mpisppy.report.numbers import amount, count, with_margin
from vpp_mpisppy.report.terminal import as_text
from vpp_mpisppy.report.wording import Results

Groups = Iterator[Iterable[str | Table]]

_MOST_SENTENCES = 4
_MOST_ROWS = 12
_MOST_COLUMNS = 3


def summary(results: Results, subject: str, body: Groups) -> str:
    heading = [f"{wording.name_of(results['name']) or 'The plant'}: {subject}"]
    heading += [wording.objective(results)] if "risk" in results else []
    return as_text([heading, *body, _closing(results)])


def _closing(results: Results) -> Iterator[str]:
    yield from certainty.caveats(results)
    if warnings := results["warnings"]:
        yield f"The run gave {count(len(warnings), 'warning')}, kept in results.json and the report."


def _decision(results: Results) -> list[str]:
    sentences = plan_words.decision(results, results)
    if (more := len(sentences) - _MOST_SENTENCES) > 0:
        sentences[_MOST_SENTENCES:] = [f"See plan.csv for {count(more, 'more decision')}."]
    return ["Decision: " + " ".join(sentences)]


def assessed(results: Results) -> Groups:
    yield _decision(results)
    rows = tables.outcome_rows(results) + tables.bound_rows(results)
    yield [tables.intervals_table(results, rows)]
    yield [certainty.certificate(results), *certainty.target(results), *certainty.overlap(results)]
    yield tables.worth(results)


def solved(results: Results) -> Groups:
    yield _decision(results)
    yield [tables.solve_table(results)]
    yield [certainty.solve_verdict(results)]
    yield tables.worth(results)


def several_plans(results: Results) -> Groups:
    plans = results["plans"]
    yield [_side_by_side(results)] if len(plans) <= _MOST_COLUMNS else _one_below_another(results)
    yield [
        certainty.several_plans(results),
        *(
            certainty.infeasibility(entry, f"Plan {number}")
            for number, entry in enumerate(plans[:_MOST_ROWS], 1)
            if entry["infeasible_share"]
        ),
    ]


def _side_by_side(results: Results) -> Table:
    plans = results["plans"]
    labels, decisions = tables.plan_columns(plans)
    figures = [
        tables.outcome_rows({**results, **entry}) + tables.bound_rows({**results, **entry}) for entry in plans
    ]
    columns = [
        [*decision, *(with_margin(interval) for _, interval in rows), certainty.gap_bound(results, entry)]
        for entry, decision, rows in zip(plans, decisions, figures, strict=True)
    ]
    labels += [*(label for label, _ in figures[0]), "Gap at most"]
    names = [tables.file_name(entry["file"]) for entry in plans]
    return Table(("", *names), list(zip(labels, *columns, strict=True)))


def _one_below_another(results: Results) -> Iterator[str | Table]:
    table = tables.plans_table(results)
    yield table._replace(rows=table.rows[:_MOST_ROWS])
    yield from _left_out(len(table.rows), "results.json")
    key = "upper_bound" if results["sense"] == "max" else "lower_bound"
    yield f"{tables.bound_names(results)[key]}, {with_margin(results[key])}."


def frontier(results: Results) -> Groups:
    points = results["points"]
    places = sorted({round(row * (len(points) - 1) / (_MOST_ROWS - 1)) for row in range(_MOST_ROWS)})
    table = tables.frontier_table(results, [points[place] for place in places])
    yield [table, *_left_out(len(points), "frontier.csv")]
    yield [*plan_words.trade_off(results), certainty.common_samples(results)]


def _left_out(rows: int, file: str) -> Iterator[str]:
    if rows > _MOST_ROWS:
        yield f"These are {_MOST_ROWS} of the {rows:,} in {file}."


def sample(results: Results) -> Groups:
    yield _sample_figures(results)
    yield tables.fits(results)


def _sample_figures(results: Results) -> Iterator[str]:
    price, size = results["mean_price"], count(results["settings"]["num_scens"], "scenario")
    yield (
        f"Over {size}, the mean price is {amount(price['mean'], 4)} {wording.price_unit(results)}. In 90% of "
        f"them, the mean over the hours lies from {amount(price['low'], 4)} to {amount(price['high'], 4)}."
    )
    if results["bands"]["wind_mw"]:
        yield f"The mean wind output is {amount(results['mean_wind_mw'], 3)} MW."
