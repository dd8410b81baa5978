"""The units' commitment in words and in a table."""

from collections.abc import Iterator, Sequence

from vpp_mpisppy.plant.assets.thermal.limits import UnitLimits
from vpp_mpisppy.plant.display import AssetPlan, Display, Labels, runs_on
from vpp_mpisppy.text.blocks import TextTable
from vpp_mpisppy.text.numbers import count, name_of


class Commitments(Display[UnitLimits]):
    def decided(self) -> list[str]:
        return list(map(_commitment, self.plans))

    def figures(self) -> list[tuple[str, str]]:
        hours = sum(sum(on) for _, on in self.hours_on())
        return [("Unit-hours on" if self.plans[1:] else "Hours on", f"{hours:,.0f}")]

    def hours_on(self) -> list[tuple[str, Sequence[float]]]:
        return [(plan.title, plan.values("on")) for plan in self.plans]

    def tables(self, labels: Labels) -> Iterator[TextTable]:
        rows = [
            (title, labels.hour_name(run[0]), labels.hour_name(run[-1]), str(len(run)))
            for title, on in self.hours_on()
            for run in runs_on(on)
        ]
        yield TextTable(("Unit", "First hour on", "Last hour on", "Hours"), rows, labels=3)


def _commitment(plan: AssetPlan[UnitLimits]) -> str:
    name, on = name_of(plan.title), plan.values("on")
    if not any(on):
        return f"Keep {name} off throughout."
    if all(on):
        return f"Run {name} throughout."
    starts = len(runs_on(on)) - bool(on[0] and plan.asset.starts_on)
    return f"Run {name} for {sum(on):.0f} of the {len(on)} hours, with {count(starts, 'start')}."
