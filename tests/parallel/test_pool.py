import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpi_jobs import succeed

from vpp_mpisppy.parallel.pool import TaskSet, run_tasks, run_together, split_ranks
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.runs.folder import RunFolder
from vpp_mpisppy.runs.identity import Identity

PRELUDE = """
import pathlib, random, sys, threading, time
from vpp_mpisppy.parallel.pool import run_tasks
from vpp_mpisppy.parallel.team import Team
team = Team.world()
folder = pathlib.Path(sys.argv[1])
"""


def check(ranks, script, folder):
    done = succeed(ranks, "-c", PRELUDE + script + "\nif team.is_root: print('checked')", folder)
    assert (done.stdout, done.stderr) == ("checked\n", "")


@given(st.integers(1, 500), st.integers(1, 500))
def test_groups_cover_the_ranks_evenly(ranks, tasks):
    groups = split_ranks(ranks, tasks)
    assert [rank for group in groups for rank in group] == list(range(ranks))
    assert len(groups) == min(ranks, tasks)
    assert max(map(len, groups)) - min(map(len, groups)) <= 1


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_every_rank_gets_every_result_in_order(ranks, tmp_path):
    check(
        ranks,
        """
def work(task, group):
    assert threading.current_thread() is threading.main_thread()
    time.sleep(random.random() * 0.002)
    return task, group.gather(team.rank)

for count in [0, 1, 2, 3, 5, 6, 40] * 2:
    results = run_tasks(team, range(count), work, label="")
    assert [task for task, _ in results] == list(range(count))
    members = [rank for _, ranks in results for rank in ranks]
    if count >= team.size:
        assert len(members) == count and set(members) == set(range(team.size))
    elif count:
        assert members == list(range(team.size))
""",
        tmp_path,
    )


def test_sets_share_a_pool_with_the_largest_tasks_first_and_none_twice():
    done = []

    def square(task, _):
        done.append(task)
        return task**2

    small, large = TaskSet([1, 2, 1], square, str, list, size=1), TaskSet([4, 3], square, str, sum, size=9)
    sets = [small, large.then(str), TaskSet([], square, str, len)]
    assert run_together(Team.alone(), sets, label="") == [[1, 4, 1], "25", 0]
    assert done == [4, 3, 1, 2]


def test_pools_nest(tmp_path):
    check(
        5,
        """
def outer(task, group):
    return sum(run_tasks(group, range(20), lambda inner, _: task * inner, label=""))

for _ in range(5):
    assert run_tasks(team, [1, 2], outer, label="") == [190, 380]
""",
        tmp_path,
    )


def test_a_long_task_on_any_rank_holds_up_neither_the_queue_nor_the_checkpoint(tmp_path):
    check(
        2,
        """
from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.runs.identity import Identity

for long_task in (0, 1):
    store = Checkpoint(folder / str(long_task), Identity({}))
    store.path.mkdir(parents=True, exist_ok=True)

    def work(task, group):
        while task == long_task and store.count() < 9:
            time.sleep(0.01)
        return team.rank

    ranks = run_tasks(team, range(10), work, label="", store=store if team.is_root else None)
    assert ranks.count(long_task) == 1
""",
        tmp_path,
    )


def test_saved_tasks_are_not_redone(tmp_path):
    done = []

    def work(task, _):
        done.append(task)
        return task * task

    with RunFolder.open(tmp_path, "toy", Identity({}), resume=False, overwrite=False) as folder:
        for tasks in ([3, 1], [0, 1, 2, 3], [2, 0]):
            results = run_tasks(Team.alone(), tasks, work, label="", store=folder.checkpoint)
            assert results == [task * task for task in tasks]
        assert done == [3, 1, 0, 2]
        with pytest.raises(ValueError, match="same checkpoint key"):
            run_tasks(Team.alone(), [5, 6], work, label="", store=folder.checkpoint, key=lambda _: "one")
