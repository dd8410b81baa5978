"""Counts the work of an L-shaped solve, so that the extensive form can take over from one that is slow.

Work is counted from the sizes of the programs solved, never from the clock, so results repeat. Its unit is
a few microseconds of HiGHS.
"""

import math
from dataclasses import dataclass

_LP, _SUBPROBLEM_ENTRY, _MASTER_ENTRY = 200, 0.5, 0.2
_MILP_IN_LPS = 50


@dataclass
class Budget:
    allowed: float = math.inf
    subproblem_entries: int | None = None  # None where subproblems take too little time to count
    spent: float = 0.0

    @property
    def is_spent(self) -> bool:
        return self.spent > self.allowed

    def count_master(self, entries: int, *, integer: bool = False) -> None:
        self._count(_LP + _MASTER_ENTRY * entries, integer)

    def count_subproblems(self, count: int, *, integer: bool = False) -> None:
        if self.subproblem_entries is not None:
            self._count(count * (_LP + _SUBPROBLEM_ENTRY * self.subproblem_entries), integer)

    def _count(self, work_as_lp: float, integer: bool) -> None:
        self.spent += work_as_lp * (_MILP_IN_LPS if integer else 1)
