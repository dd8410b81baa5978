"""The study's page and summary."""

from collections.abc import Iterator

from vpp_mpisppy.errors import spelt
from vpp_mpisppy.report import certainty, wording
from vpp_mpisppy.report.sections import study_figures, study_tables
from vpp_mpisppy.report.terminal import as_text
from vpp_mpisppy.results.study import StudyCell, StudyResult
from vpp_mpisppy.text.blocks import Block, Card, Cards, Contents, Points, TextTable
from vpp_mpisppy.text.numbers import MISSING, amount, count, megawatts, name_of, with_margin

TITLE = "The numerical study of Lima et al. (2021)"


def summary(results: StudyResult) -> str:
    if results.part:
        part, parts = results.part
        return spelt(f"Part {part} of {parts} is solved. Once all are, finish with run_study(gather=True).\n")
    assert results.optimisation and results.evaluation
    work = (
        f"{converged(results)}. Solving them took {_duration(results.optimisation.seconds)}, and valuing "
        f"{results.evaluation.scenarios:,} pairs of plan and scenario "
        f"{_duration(results.evaluation.seconds)}."
    )
    return as_text([[TITLE, work], [_headline(results)], _caveats(results)])


def sections(results: StudyResult) -> Contents:
    assert results.cells and results.titled_tables
    cells, tables = results.cells, results.titled_tables
    return {
        "Results": _overview(results),
        "Solving": [
            *study_tables.numbered(tables, 1, 3, 4),
            study_figures.solve_times(cells),
            study_figures.traces(cells),
        ],
        "Procedure 1": [*study_figures.stage_times(cells), *study_tables.numbered(tables, 5, 6)],
        "Bounds": study_figures.limits(cells, wording.confidence(results)),
        "The chosen plans": study_tables.numbered(tables, 7, 8),
        "Procedure 2": study_tables.numbered(tables, 9, 10),
        "Replications": study_tables.appendix(tables),
    }


def converged(results: StudyResult) -> str:
    return (
        f"{results.solved:,} of {count(results.problems or 0, 'problem')} converged to a relative gap of "
        f"{results.settings.rel_gap:g}"
    )


def _duration(seconds: float) -> str:
    size, unit = (1, "s") if seconds < 120 else (60, "min") if seconds < 7200 else (3600, "h")
    return f"{amount(seconds / size, 3)} {unit}"


def _overview(results: StudyResult) -> Iterator[Block]:
    assert results.optimisation and results.evaluation
    valued = results.evaluation
    yield Cards(
        [
            Card("Problems solved", f"{results.solved:,}", f"of {results.problems:,}"),
            Card("Solving them", _duration(results.optimisation.seconds), "summed over the solves"),
            Card("Further solves", f"{results.further_problems:,}", "for Tables 4, 9 and 10"),
            Card("Valuing plans", _duration(valued.seconds), f"{valued.scenarios:,} valuations"),
        ]
    )
    yield _headline(results)
    yield Points(results.warnings, "warning", "Warnings")
    yield Points(list(_caveats(results)), "small")
    yield (
        "Tables and figures are numbered as in the paper, with their data in the CSV files. N is the "
        "size of a sample that is solved, and a plan is valued on T′ batches of N′ scenarios. β weighs the "
        "CVaR at level α, and “worst” is α = 1\u00a0−\u00a01/N. The paper solved 30 samples in each setting."
    )


def _headline(results: StudyResult) -> TextTable:
    largest = max(cell.num_scens for cell in results.cells or ())
    cells = [cell for cell in results.cells or () if cell.num_scens == largest]
    header = ["Case", "beta", "alpha", "Net sale, MW", "Lower bound", "Upper bound", "Paper's lower"]
    width = len(header) - (not any(cell.paper for cell in cells))
    caption = f"At N = {largest:,}, with {wording.confidence(results)} intervals"
    return TextTable(header[:width], [_headline_row(cell)[:width] for cell in cells], caption)


def _headline_row(cell: StudyCell) -> list[str]:
    choice, published = cell.evaluations[-1], cell.paper.lower_bound if cell.paper else None
    return [
        name_of(str(cell.case)),
        amount(cell.beta),
        "-" if cell.alpha is None else str(cell.alpha),
        megawatts(choice.sell_mw - choice.buy_mw),
        with_margin(choice.lower_bound),
        with_margin(cell.upper_bound),
        MISSING if published is None else amount(published),
    ]


def _caveats(results: StudyResult) -> Iterator[str]:
    cells = results.cells or []
    if results.solved != results.problems:
        yield certainty.UNCONVERGED
    if any(cell.beta for cell in cells):
        yield "The study uses the paper's estimator: for beta above 0, lower bounds and gaps are optimistic."
    if any(cell.alpha == "worst" for cell in cells):
        yield "For alpha worst, the upper bound is for the worst of N scenarios and the lower for that of N'."
    if results.comparable:
        yield (
            "The paper week is a stand-in for the paper's unpublished data, so the figures need not agree. "
            "The paper's times are from other hardware and another solver."
        )
    else:
        yield "The paper's figures are left out: they are for another plant or week."
