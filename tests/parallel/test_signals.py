import json
import os
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest
import toy_command
from mpi_jobs import PATIENCE, finish, saved_tasks, started, succeed, wait_until
from solver_names import installed

from vpp_mpisppy.parallel.signals import stop_on_signals


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_ranks_inside_long_calls_and_says_how_to_go_on(ranks, number, tmp_path):
    out = tmp_path / "out"
    with started(ranks, toy_command.__file__, out, 8, 5) as job:
        wait_until(lambda: len(saved_tasks(out)) == 5, job)
        job.send_signal(number)
        done = finish(job)
    assert done.returncode == 128 + number
    (line,) = done.stderr.splitlines()
    assert line.endswith(f"{out} (5 so far). To go on, run the same command with --resume")
    succeed(ranks, toy_command.__file__, out, 8)
    assert json.loads((out / "results.json").read_text()) == [toy_command.value(task) for task in range(8)]


# A rank says when it has waited longer than it would after a failure.
PATIENT_TOY = """
import pathlib, runpy, sys
from vpp_mpisppy.parallel import failure
def polls(*arguments, usual=failure.polls):
    for waited in usual(*arguments):
        yield waited
        if waited > failure._SECONDS_FOR_CLAIMS:
            pathlib.Path(sys.argv[1]).with_name("waited").touch()
failure.polls = polls
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


def test_the_advice_is_given_though_rank_0_hears_of_the_signal_late(tmp_path):
    out = tmp_path / "out"
    with started(2, "-c", PATIENT_TOY, toy_command.__file__, out, 4, 2) as job:
        wait_until(lambda: len(saved_tasks(out)) == 2, job)
        process_of_task = dict(map(str.split, (tmp_path / "started.log").read_text().splitlines()))
        os.kill(int(process_of_task["1"]), signal.SIGTERM)
        wait_until((tmp_path / "waited").exists, job)
        os.kill(int(process_of_task["0"]), signal.SIGTERM)
        done = finish(job)
    assert (done.returncode, done.stderr.count("the same command with --resume")) == (143, 1)


LONG_SOLVE = """
import sys
from pathlib import Path
from vpp_mpisppy.parallel.signals import stop_on_signals
with stop_on_signals():
    from random_models import hard_knapsack
    from vpp_mpisppy.solvers import open_solver
    solver = open_solver(sys.argv[1], hard_knapsack())
    solver.solve(seconds=0)
    Path(sys.argv[2]).touch()
    solver.solve()
"""


def _ticks_and_children(pid):
    """The processor time that it and its children have had, in hundredths of a second."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return sum(int(_status(each)[11]) for each in (pid, *children)), children


def _status(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return ["X", *[0] * 11]


# A solver may take Ctrl-C for itself. SIGTERM is at risk only from what would also hold up Ctrl-C.
@pytest.mark.parametrize(
    ("name", "number"),
    [(name, signal.SIGINT) for name in ("cplex", "gurobi", "xpress", "scip", "cbc")]
    + [("scip", signal.SIGTERM)],
)
def test_a_signal_ends_a_solve_that_has_no_end_in_sight(name, number, tmp_path):
    paths = os.pathsep.join([str(Path(toy_command.__file__).parent), os.environ.get("PYTHONPATH", "")])
    with started(
        None, "-c", LONG_SOLVE, installed(name), tmp_path / "ready", env={"PYTHONPATH": paths}
    ) as job:
        wait_until((tmp_path / "ready").exists, job)
        before, _ = _ticks_and_children(job.pid)
        wait_until(lambda: _ticks_and_children(job.pid)[0] > before + 20, job)
        _, children = _ticks_and_children(job.pid)
        job.send_signal(number)
        done = finish(job)
    cause = "interrupted" if number == signal.SIGINT else "stopped by SIGTERM"
    assert (done.returncode, done.stderr) == (128 + number, f"error: {cause}\n")
    assert bool(children) == (name == "cbc")
    deadline = time.monotonic() + PATIENCE
    while any(_status(child)[0] not in "ZX" for child in children):
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_handlers_are_put_back():
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    with stop_on_signals():
        assert signal.getsignal(signal.SIGTERM) != before[1]
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before
