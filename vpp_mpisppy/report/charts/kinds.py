"""Charts that several sections draw."""

from collections.abc import Iterable, Sequence

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.axes import Axis
from vpp_mpisppy.report.charts.chart import Chart
from vpp_mpisppy.text.numbers import known, percent, shorten

MOST_STAIRS = 48

_ROW_HEIGHT = 40


def in_rows(title: str, x: Axis, names: Sequence[str]) -> Chart:
    """Each name stands above its row, where a long one takes no width from what is drawn."""
    chart = Chart(title, x, axes.rows(len(names)), _ROW_HEIGHT * len(names) + 10)
    for row, name in enumerate(names):
        chart.label(x.low, row, shorten(name, 44), rise=13)
    return chart


def ends(intervals: Iterable[Interval]) -> list[float | None]:
    return [end for interval in intervals for end in (interval.low, interval.estimate, interval.high)]


def add_interval(chart: Chart, row: int, interval: Interval, style: str) -> None:
    if known(interval.low):
        chart.whisker((interval.low, row), (interval.high, row), style)
    if known(interval.estimate):
        chart.point(interval.estimate, row, style)


def hourly(
    values: Sequence[float], first: int = 0, per_hour: int = 1, *, steps: bool = False
) -> tuple[list[float], list[float]]:
    """A line from the hour `first` that covers all of each step: as stairs, or through the middle of each."""
    if steps:
        xs = [first + (step + side) / per_hour for step in range(len(values)) for side in (0, 1)]
        return xs, [value for value in values for _ in (0, 1)]
    middles = (first + (step + 0.5) / per_hour for step in range(len(values)))
    return [first, *middles, first + len(values) / per_hour], [values[0], *values, values[-1]]


def add_fan(
    chart: Chart,
    levels: Sequence[float],
    fan: Sequence[Sequence[float]],
    colour: str,
    per_hour: int,
    first: int = 0,
) -> None:
    """`fan` has a row of steps for each quantile level. The levels pair off about the median."""
    lines = [hourly(row, first, per_hour, steps=len(row) <= MOST_STAIRS) for row in fan]
    xs, middle = lines[0][0], len(levels) // 2
    for low, shade in zip(range(middle), ("faint", "light"), strict=True):
        name = f"Middle {percent(levels[-1 - low] - levels[low])}"
        chart.band(xs, lines[low][1], lines[-1 - low][1], f"{colour} {shade}", name)
    chart.line(xs, lines[middle][1], colour, "Median")
