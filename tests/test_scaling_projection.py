"""The simulated pool, against schedules worked out on paper."""

import runpy

import pytest
from shared_files import ROOT

PROJECTION = runpy.run_path(str(ROOT / "benchmarks/scaling_projection.py"))
Pool, Task, HANDOVER = (PROJECTION[name] for name in ("Pool", "Task", "HANDOVER_SECONDS"))


def test_a_free_rank_takes_the_next_task():
    assert Pool("", [Task(3), Task(1), Task(1), Task(4)]).seconds_on(2) == pytest.approx(6 + 2 * HANDOVER)


def test_no_number_of_ranks_outruns_the_saving_of_results():
    assert Pool("", [Task(1, saving=0.5) for _ in range(100)]).seconds_on(100) >= 1 + 100 * 0.5


@pytest.mark.parametrize(("uses_team", "seconds"), [(True, 2 + 8 / 2), (False, 10)])
def test_spare_ranks_share_only_the_scenarios_of_a_task_that_uses_them(uses_team, seconds):
    assert Pool("", [Task(10, scenario_seconds=8, runs=4, uses_team=uses_team)]).seconds_on(3) == seconds
