"""How assets show in the summary and the report. The defaults here serve a kind that says nothing itself."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any, Generic, NamedTuple, TypeVar

from vpp_mpisppy.plant.protocols import Protocol
from vpp_mpisppy.results.plan import PlanRow, by_decision
from vpp_mpisppy.text.blocks import TextTable
from vpp_mpisppy.text.numbers import amount, name_of, plain, shorten

A = TypeVar("A")
_MOST_COLUMNS = 2


class AssetPlan(NamedTuple, Generic[A]):
    asset: A
    title: str
    rows: list[PlanRow]

    def values(self, decision: str) -> list[float]:
        return [row.value for row in self.rows if row.decision == decision]


class Labels(NamedTuple):
    """Those that only the report knows."""

    hour_name: Callable[[int], str]  # of an hour from 0
    price_unit: str


class Display(Generic[A]):
    """What a plan decides for all assets of one kind."""

    most_rows = 40  # of a table. The others are left to plan.csv.

    def __init__(self, plans: Sequence[AssetPlan[A]]) -> None:
        self.plans = plans

    def decided(self) -> list[str]:
        """In sentences."""
        return [f"{name_of(title)}: {_in_words(*decision)}." for title, decision in self._decisions()]

    def standing(self) -> list[str]:
        """What was signed or sold before this plan, and is no decision of it."""
        return []

    def figures(self) -> list[tuple[str, str]]:
        """A few, each with its heading, that tell this plan from others."""
        return [
            (shorten(plain(name), 20) + (", mean" if values[1:] else ""), amount(sum(values) / len(values)))
            for _, (name, values) in self._decisions()[:_MOST_COLUMNS]
        ]

    def hours_on(self) -> list[tuple[str, Sequence[float]]]:
        """The rows of the commitment chart."""
        return []

    def tables(self, labels: Labels) -> Iterator[TextTable]:
        rows = [(row.variable, row.asset, amount(row.value, 6)) for plan in self.plans for row in plan.rows]
        yield TextTable(("Decision", "Asset", "Value"), rows, labels=2)

    def _decisions(self) -> list[tuple[str, tuple[str, list[float]]]]:
        return [(plan.title, decision) for plan in self.plans for decision in by_decision(plan.rows).items()]


class DispatchLabel(NamedTuple):
    kind: str  # in words
    colour: str = "sky"  # a class of the report's style sheet
    unit: str = "MW"


class HasDisplay(Protocol):
    """The report asks a copy made from the keys in results.json, so that a stored result looks the same."""

    def plan_display(self) -> type[Display[Any]]:
        return Display

    def dispatch_label(self) -> DispatchLabel | None:
        return None


def runs_on(on: Sequence[float]) -> list[range]:
    """The unbroken stretches of hours in which a unit is on."""
    runs, hour = [], 0
    for state, hours in groupby(on):
        length = len(list(hours))
        if state:
            runs.append(range(hour, hour + length))
        hour += length
    return runs


def _in_words(decision: str, values: Sequence[float]) -> str:
    if min(values) == max(values):
        return f"{name_of(decision)} = {amount(values[0])}{' throughout' if values[1:] else ''}"
    least, most, mean = amount(min(values)), amount(max(values)), amount(sum(values) / len(values), 3)
    return f"{name_of(decision)} from {least} to {most}, {mean} on average"
