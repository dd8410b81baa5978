"""The summary that a command prints."""

from collections.abc import Iterable, Iterator

from vpp_mpisppy.report import wording
from vpp_mpisppy.report.blocks import Table
from vpp_mpisppy.report.numbers import count
from vpp_mpisppy.report.terminal import as_text
from vpp_mpisppy.report.wording import Results

Groups = Iterator[Iterable[str | Table]]

_MOST_SENTENCES = 4
_MOST_ROWS = 12


def summary(results: Results) -> str:
    body = {"saa": _saa, "solve": _solve, "gap": _gap, "sample": _sample, "frontier": _frontier}
    return as_text([_heading(results), *body[results["command"]](results), _closing(results)])


def _heading(results: Results) -> Iterator[str]:
    yield f"{wording.name_of(results['name']) or 'The plant'}: {wording.subject(results)}"
    if "risk" in results:
        yield wording.objective(results)


def _closing(results: Results) -> Iterator[str]:
    yield from wording.caveats(results)
    if warnings := results["warnings"]:
        yield f"The run gave {count(len(warnings), 'warning')}, kept in results.json and the report."


def _decision(results: Results) -> list[str]:
    sentences = wording.decision(results, results)
    if (more := len(sentences) - _MOST_SENTENCES) > 0:
        sentences[_MOST_SENTENCES:] = [f"See plan.csv for {count(more, 'more unit')}."]
    return ["Decision: " + " ".join(sentences)]


def _saa(results: Results) -> Groups:
    yield _decision(results)
    rows = wording.outcome_rows(results) + wording.bound_rows(results)
    yield [wording.intervals_table(results, rows)]
    yield [wording.certificate(results), *wording.target(results), *wording.overlap(results)]
    yield wording.worth(results)


def _solve(results: Results) -> Groups:
    yield _decision(results)
    yield [wording.solve_table(results)]
    yield [wording.solve_verdict(results)]
    yield wording.worth(results)


def _gap(results: Results) -> Groups:
    plans = results["plans"]
    if len(plans) == 1:
        yield from _saa(results)
        return
    table = wording.plans_table(results)
    yield [table._replace(rows=table.rows[:_MOST_ROWS]), *_left_out(len(plans), "results.json")]
    yield [
        wording.several_plans(results),
        *(
            wording.infeasibility(entry, f"Plan {number}")
            for number, entry in enumerate(plans[:_MOST_ROWS], 1)
            if entry["infeasible_share"]
        ),
    ]


def _frontier(results: Results) -> Groups:
    points = results["points"]
    places = sorted({round(row * (len(points) - 1) / (_MOST_ROWS - 1)) for row in range(_MOST_ROWS)})
    table = wording.frontier_table(results, [points[place] for place in places])
    yield [table, *_left_out(len(points), "frontier.csv")]
    yield [*wording.trade_off(results), wording.common_samples(results)]


def _left_out(rows: int, file: str) -> Iterator[str]:
    if rows > _MOST_ROWS:
        yield f"These are {_MOST_ROWS} of the {rows:,} in {file}."


def _sample(results: Results) -> Groups:
    yield wording.sample_figures(results)
    yield wording.fits(results)
