"""The study's figures. Each function takes the study's cells, one for each case, risk and N."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, cycle

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.report.sections.bounds import TRACE_CAPTION, trace_chart
from vpp_mpisppy.results.study import Published, StudyCell
from vpp_mpisppy.text.blocks import Figure, Panels
from vpp_mpisppy.text.numbers import amount

Cells = Sequence[StudyCell]

_SERIES = (("blue", "dot"), ("orange", "square"), ("green", "diamond"), ("purple", "dot"), ("ink", "square"))
_HEIGHT = 150
_SIDE_BY_SIDE = 0.12  # of the space between two sample sizes


def case_name(cell: StudyCell) -> str:
    return cell.case if isinstance(cell.case, str) else f"Case {cell.case}"


def _risk_name(cell: StudyCell) -> str:
    if cell.alpha is None:
        return f"β = {amount(cell.beta)}"
    return f"β = {amount(cell.beta)}, " + ("worst" if cell.alpha == "worst" else f"α = {amount(cell.alpha)}")


def _grouped(cells: Cells, name: Callable[[StudyCell], str]) -> dict[str, list[StudyCell]]:
    groups: dict[str, list[StudyCell]] = {}
    for cell in sorted(cells, key=lambda cell: cell.num_scens):
        groups.setdefault(name(cell), []).append(cell)
    return groups


def _is_extreme(cell: StudyCell) -> bool:
    """The paper's main figures show the neutral and the most cautious setting, and its appendix the rest."""
    return cell.alpha in (None, "worst")


def _number(cells: Cells, first: int) -> int:
    return first + (cells[0].case == 2)


def _sizes(cells: Cells) -> axes.Axis:
    return axes.categories([f"{cell.num_scens:,}" for cell in cells], "Sample size N")


def _series(
    chart: Chart, values: Sequence[axes.Value], look: tuple[str, str], name: str, shift: float = 0
) -> None:
    """The line is lighter where it would hide error bars."""
    places = [place + shift for place in range(len(values))]
    chart.line(places, values, look[0] + " light" * isinstance(values[0], Interval))
    for place, value in zip(places, values, strict=True):
        chart.point(place, value, look[0], name, look[1])


def _paper(cell: StudyCell) -> Published:
    return cell.paper or Published()


def solve_times(cells: Cells) -> Panels:
    y = axes.logarithmic([s for cell in cells for s in (cell.seconds, _paper(cell).seconds)], "Seconds")
    figures = []
    for case, own in _grouped(cells, case_name).items():
        risks = _grouped(own, _risk_name)
        chart = Chart(case, _sizes(next(iter(risks.values()))), y, 220)
        for (risk, row), look in zip(risks.items(), cycle(_SERIES)):
            chart.line(range(len(row)), [_paper(cell).seconds for cell in row], f"{look[0]} dashed thin")
            _series(chart, [cell.seconds for cell in row], look, risk)
        figures.append(chart.figure())
    published = any(_paper(cell).seconds for cell in cells)
    return Panels(
        "Figure 1. Mean time of a solve", figures, "Dashed lines are the paper's times." * published
    )


def traces(cells: Cells) -> Panels:
    figures = []
    for case, own in _grouped(cells, case_name).items():
        hardest = max(own, key=lambda cell: (cell.alpha == "worst", cell.beta))
        row = _grouped(own, _risk_name)[risk := _risk_name(hardest)]
        for cell in row[:1] + row[1:][-1:]:
            for which, trace in zip(("fewest", "most"), cell.traces, strict=True):
                if trace.bound:
                    title = f"{case}, N = {cell.num_scens:,}: {which} iterations"
                    figures.append(trace_chart(title, trace, f"Objective; {risk}").figure())
    return Panels("Figure 2. Bounds within a solve", figures, TRACE_CAPTION)


def _each_size(cells: Cells, draw: Callable[[str, Cells, int], Figure]) -> list[Figure]:
    """A chart for each risk setting and each size of the evaluation."""
    return [
        draw(f"{risk}; N′ = {size.eval_scens:,}, T′ = {size.eval_batches}", row, place)
        for risk, row in _grouped(cells, _risk_name).items()
        for place, size in enumerate(row[0].evaluations)
    ]


def stage_times(cells: Cells) -> Iterator[Panels]:
    for case, own in _grouped(cells, case_name).items():
        yield Panels(
            f"Figure {_number(own, 3)}. {case}: time of Procedure 1",
            _each_size([cell for cell in own if _is_extreme(cell)] or own, _stage_chart),
            "Settings share their evaluation, and each is charged by its number of distinct plans.",
        )


def _stage_chart(title: str, row: Cells, size: int) -> Figure:
    solving = [cell.optimisation_seconds for cell in row]
    valuing = [cell.evaluations[size].seconds for cell in row]
    total = [first + second for first, second in zip(solving, valuing, strict=True)]
    chart = Chart(title, _sizes(row), axes.linear([0, *total], "Seconds"), _HEIGHT)
    for name, seconds, look in zip(
        ("Total", "Solving", "Valuing"), (total, solving, valuing), _SERIES, strict=False
    ):
        _series(chart, seconds, look, name)
    return chart.figure()


def limits(cells: Cells, confidence: str) -> Iterator[Panels]:
    for extreme, prefix, first in ((True, "", 5), (False, "D.", 9)):
        for case, own in _grouped([c for c in cells if _is_extreme(c) == extreme], case_name).items():
            caption = f"Estimates with their {confidence} intervals."
            if any(cell.alpha == "worst" for cell in own):
                caption += (
                    " For the worst case, the upper bound is for the worst of N scenarios and the lower for "
                    "the worst of N′. Those are different objectives, so the two need not meet."
                )
            title = f"Figure {prefix}{_number(own, first)}. {case}: bounds on the optimum"
            yield Panels(title, _each_size(own, _limits_chart), caption)


def _limits_chart(title: str, row: Cells, size: int) -> Figure:
    """Every size of the evaluation has the same axis, so that neighbours can be compared."""
    uppers = [cell.upper_bound for cell in row]
    lowers = [[choice.lower_bound for choice in cell.evaluations] for cell in row]
    published = [_paper(cell).lower_bound for cell in row]
    y = axes.linear([*uppers, *chain(*lowers), *published], "Objective")
    chart = Chart(title, _sizes(row), y, _HEIGHT)
    _series(chart, uppers, _SERIES[1], "Upper", -_SIDE_BY_SIDE)
    _series(chart, [own[size] for own in lowers], _SERIES[0], "Lower")
    if size == len(lowers[0]) - 1:
        for place, value in enumerate(published):
            chart.point(place + _SIDE_BY_SIDE, value, "grey", "Paper's lower", "diamond")
    return chart.figure()
