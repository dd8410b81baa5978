"""A backtest in plain words and pictures."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.confidence.past_weeks import FEWEST_WEEKS, Comparison, Share, WeekRow
from vpp_mpisppy.plant.display import HasDisplay
from vpp_mpisppy.plant.protocols import Committed
from vpp_mpisppy.report import wording
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.charts.chart import Chart, hourly
from vpp_mpisppy.report.plan_words import assets_of
from vpp_mpisppy.results.commands import BacktestResult
from vpp_mpisppy.text.blocks import Block, Card, Cards, Contents, Figure, Points, TextTable
from vpp_mpisppy.text.numbers import MISSING, amount, count, known, percent

_STYLES = {
    "plan": "blue",
    "neutral": "orange",
    "mean": "green",
    "daily": "purple",
    "hindsight": "grey dashed",
}
_NAMES = {
    "plan": "our plan",
    "neutral": "the risk-neutral plan",
    "mean": "the plan for the mean",
    "daily": "planning again each day",
    "hindsight": "hindsight",
}
_MOST_DATES = 6
_REALISED = "Realised profit is that of the real week, dispatched as the model does: knowing the entire week."
_OPERATED = " Operated profit is that of dispatching each day knowing only that day and the forecast."


def _figure(value: float) -> str:
    return amount(value, 3)


def _share(share: Share | None) -> str:
    return percent(round(share.share, 2)) if share else MISSING


class Findings:
    def __init__(self, results: BacktestResult) -> None:
        self.results, self.rows, self.records = results, results.rows, results.records
        self.operated = results.settings.operated  # whether that column was asked for
        self._promising = next((own for own in self.records if own.shortfall), None)
        self._tail, self._label = percent(1 - results.risk.alpha, 3), wording.money_label(results, "profit")

    @property
    def has_units(self) -> bool:
        """Whether `daily` may have a commitment to plan again. Of a user's kind of asset, we cannot tell."""
        assets = assets_of(self.results).values()
        return any(isinstance(asset, Committed) or not isinstance(asset, HasDisplay) for asset in assets)

    def sections(self) -> Contents:
        columns = _REALISED + _OPERATED * self.operated
        return {
            "Were the promises kept?": self._overview(),
            "What did risk aversion cost and save?": [*self.risk_aversion(), *self._ranked_chart()],
            "The strategies": [*self.alternatives(), self.table(), columns, self._total_chart()],
            "Is it more than chance?": self._chance(),
        }

    def promises(self) -> Iterator[str]:
        if not (own := self._promising):
            return
        assert own.shortfall and own.below_q10 and own.inside_band
        error, level = own.shortfall, 1 - self.results.settings.confidence_level
        came = own.expected - error.estimate
        share = (
            f" ({percent(abs(error.estimate / came), 2)})" if abs(came) > abs(error.estimate) > 1e-6 else ""
        )
        margin = error.high - error.estimate
        chance = f", where chance allows {_figure(margin)}" if known(margin) else ""
        faults = []
        if error.low > 1e-6:
            faults.append("it promised more than came")
        if error.high < -1e-6:
            faults.append("more came than it promised")
        if own.below_q10.p_value < level and own.below_q10.share > own.below_q10.promised:
            faults.append("bad weeks came more often than it said")
        if own.inside_band.p_value < level and own.inside_band.share < own.inside_band.promised:
            faults.append("weeks left its band more often than it said")
        rows = self._of(own.strategy)
        weeks = sum(known(row.expected) and known(row.realised) for row in rows)
        if failed := sum(known(row.expected) for row in rows) - weeks:
            yield (
                f"{_NAMES[own.strategy].capitalize()} failed in {count(failed, 'week')} that it had promised "
                "a profit for. What follows is of the others."
            )
        if weeks < FEWEST_WEEKS:
            yield f"{count(weeks, 'week')} cannot show whether promises hold. Test a year if you can."
        elif faults:
            missed = ", and ".join(faults)
            yield f"The promises of {_NAMES[own.strategy]} missed by more than chance: {missed}."
        else:
            yield f"The promises of {_NAMES[own.strategy]} were kept, as far as {weeks:,} weeks can show."
        yield (
            f"It promised {self._money(own.expected)} a week on average, and {self._money(came)} came: a "
            f"difference of {_figure(abs(error.estimate))}{share}{chance}."
        )
        yield (
            f"{_share(own.below_q10)} of the weeks fell below their 10% quantile, and "
            f"{_share(own.inside_band)} lay inside their 90% band."
        )

    def risk_aversion(self) -> Iterator[str]:
        if found := self._comparison("plan", "neutral"):
            if max(abs(found.mean.estimate), abs(found.tail.estimate)) < 1e-6:
                yield "Risk aversion changed nothing: our plan earned what the risk-neutral one did."
                return
            yield f"Beside the risk-neutral plan, ours earned {self._difference(found.mean, 'a week')}."
            yield f"In its worst {self._tail} of weeks it earned {self._difference(found.tail, 'a week')}."

    def alternatives(self) -> Iterator[str]:
        for one, other in (("plan", "mean"), ("daily", "plan"), ("hindsight", "plan")):
            if found := self._comparison(one, other):
                how = ", both operated day by day" * (found.column == "operated")
                earned = self._difference(found.mean, f"a week than {_NAMES[other]}{how}")
                same = abs(found.mean.estimate) < 1e-6
                earned = f"the same as {_NAMES[other]}" if same else earned
                yield f"{_NAMES[one].capitalize()} earned {earned}."
        if not self.has_units and any(own.strategy == "daily" and own.weeks for own in self.records):
            yield "The plant has no unit whose commitment could be planned again, so `daily` is `plan`."
        yield from self._failures()

    def _failures(self) -> Iterator[str]:
        weeks, names_of = len({row.start for row in self.rows}), dict[str, list[str]]()
        for own in self.records:
            ran, texts = sum(known(row.operated) for row in self._of(own.strategy)), []
            if not own.weeks:
                texts.append("has no profit in any week. The warnings say why.")
            elif own.weeks < weeks:
                texts.append(
                    f"had no feasible dispatch in {weeks - own.weeks} of the weeks. Its figures leave those "
                    "out, which flatters it."
                )
            if self.operated and ran < own.weeks:
                texts.append(
                    f"could not be operated day by day in {own.weeks - ran} of the weeks. The warnings "
                    "say why."
                )
            for text in texts:
                names_of.setdefault(text, []).append(own.strategy)
        for text, (first, *others) in names_of.items():
            also = f" The same holds for {', '.join(f'`{name}`' for name in others)}." * bool(others)
            yield f"{_NAMES[first].capitalize()} {text}{also}"

    def table(self) -> TextTable:
        means = ("Promised", "Realised", *["Operated"] * self.operated)
        header = (*means, f"Worst {self._tail}", "Below 10%", "In 90% band")
        rows = [
            (
                own.strategy,
                *map(_figure, (own.expected, own.realised, *[own.operated] * self.operated, own.tail)),
                *map(_share, (own.below_q10, own.inside_band)),
            )
            for own in self.records
        ]
        return TextTable((f"{self.results.currency or 'Profit'} a week", *header), rows)

    def _of(self, strategy: str) -> list[WeekRow]:
        return [row for row in self.rows if row.strategy == strategy]

    def _comparison(self, one: str, other: str) -> Comparison | None:
        return next((c for c in self.results.comparisons if (c.strategy, c.against) == (one, other)), None)

    def _money(self, value: float) -> str:
        return wording.money(self.results, _figure(value))

    def _difference(self, interval: Interval, per: str) -> str:
        text = f"{self._money(abs(interval.estimate))} {'less' if interval.estimate < 0 else 'more'} {per}"
        return f"{text} ({_verdict(interval)})"

    def _overview(self) -> Iterator[Block]:
        if own := self._promising:
            unit = f"{wording.currency(self.results)} a week".strip()
            realised = unit + f"; {_figure(own.operated)} operated" * self.operated
            yield Cards(
                [
                    Card("Promised", _figure(own.expected), unit),
                    Card("Realised", _figure(own.realised), realised),
                    Card("Below the 10% quantile", _share(own.below_q10), "of the weeks; 10% were promised"),
                    Card("Inside the 90% band", _share(own.inside_band), "of the weeks; 90% were promised"),
                ]
            )
            yield Points(list(self.promises()), "verdict")
            yield wording.objective(self.results)
        yield Points(self.results.warnings, "warning", "Warnings")
        if own:
            yield self._promise_chart([row for row in self._of(own.strategy) if known(row.expected)])

    def _dates(self, rows: Sequence[WeekRow]) -> axes.Axis:
        every = -(-len(rows) // _MOST_DATES)
        ticks = [axes.Tick(week + 0.5, row.start[5:10], row.start[:4]) for week, row in enumerate(rows)]
        return axes.Axis(0, len(rows), ticks[::every], "The week's start")

    def _promise_chart(self, rows: Sequence[WeekRow]) -> Figure:
        y = axes.linear([value for row in rows for value in (row.q05, row.q95, row.realised)], self._label)
        chart = Chart("What was promised, and what came", self._dates(rows), y, 240)
        xs, lows = hourly([row.q05 for row in rows], steps=True)
        chart.band(xs, lows, hourly([row.q95 for row in rows], steps=True)[1], "blue faint", "90% band")
        chart.line(xs, hourly([row.expected for row in rows], steps=True)[1], "blue thin", "Expected")
        for week, row in enumerate(rows):
            is_low = row.realised < row.q10 - 1e-6
            style = ("orange", "Below the 10% quantile") if is_low else ("ink", "Realised")
            chart.point(week + 0.5, row.realised, *style)
        return chart.figure("Each week's band was drawn before it began. One week in ten should be orange.")

    def _ranked_chart(self) -> Iterator[Figure]:
        if not self._comparison("plan", "neutral"):
            return
        ranked = {
            name: sorted(row.realised for row in self._of(name) if known(row.realised))
            for name in ("neutral", "plan")
        }
        x = axes.linear([0, 100], "Share of the weeks, from the worst, %")
        chart = Chart(
            "The weeks in order of profit", x, axes.linear([*ranked["neutral"], *ranked["plan"]], self._label)
        )
        for name, profits in ranked.items():
            xs, ys = hourly(profits, steps=True)
            chart.line([100 * at / len(profits) for at in xs], ys, _STYLES[name], _NAMES[name].capitalize())
        yield chart.figure("Risk aversion should lift the left end, and pays for that further right.")

    def _total_chart(self) -> Figure:
        is_operated = all(known(row.operated) for row in self.rows if known(row.realised))
        column = "operated" if is_operated else "realised"
        totals = {}
        for name in (own.strategy for own in self.records if own.weeks):
            profits = (getattr(row, column) for row in self._of(name))
            totals[name] = [0.0, *accumulate(profit if known(profit) else 0.0 for profit in profits)]
        y = axes.linear([value for line in totals.values() for value in line], self._label)
        chart = Chart(
            f"{column.capitalize()} profit so far", self._dates(self._of(self.records[0].strategy)), y
        )
        for name, line in totals.items():
            chart.line(range(len(line)), line, _STYLES[name], _NAMES[name].capitalize())
        failed = any(not known(row.realised) for name in totals for row in self._of(name))
        return chart.figure("A week that failed adds nothing. " * failed + "All weeks are in backtest.csv.")

    def _chance(self) -> Iterator[Block]:
        rows = [
            (f"{found.strategy} less {found.against}", what, _verdict(gap), *map(_figure, vars(gap).values()))
            for found in self.results.comparisons
            for what, gap in ((f"mean {found.column}", found.mean), (f"worst {self._tail}", found.tail))
        ]
        if rows:
            yield TextTable(("Difference", "In", "Verdict", "Estimate", "From", "To"), rows, labels=3)
            yield (
                f"A difference is more than chance if its {wording.confidence(self.results)} interval leaves "
                "out 0. The intervals allow for neighbouring weeks being alike, but not for the market "
                "changing."
            )


def _verdict(interval: Interval) -> str:
    if not known(interval.low):
        return "too few weeks to tell from chance"
    return "more than chance" if interval.low > 1e-6 or interval.high < -1e-6 else "within chance"
