import contextlib
import sys

import pytest
import toy_command
import troubled_newsvendor
from mpi_jobs import MPIEXEC, finish, run, started, succeed

from vpp_mpisppy import InputError, Output, Problem, Settings, run_solve
from vpp_mpisppy.parallel.launch import Launch, _cure, is_first_rank


@pytest.mark.parametrize(
    ("rank_variables", "size_variable", "cure"),
    [
        (["SLURM_PROCID"], "SLURM_STEP_NUM_TASKS", "srun --mpi=pmi2"),
        (["SLURM_PROCID", "PMIX_RANK"], "SLURM_STEP_NUM_TASKS", "srun --mpi=pmi2"),
        (["OMPI_COMM_WORLD_RANK"], "OMPI_COMM_WORLD_SIZE", "own mpiexec"),
        (["OMPI_COMM_WORLD_RANK", "PMIX_RANK"], "OMPI_COMM_WORLD_SIZE", "own mpiexec"),
    ],
)
def test_lone_copies_stop_and_one_gives_the_cure(rank_variables, size_variable, cure, tmp_path):
    with contextlib.ExitStack() as stack:
        jobs = []
        for rank in "01":
            env = dict.fromkeys(rank_variables, rank) | {size_variable: "2"}
            jobs.append(stack.enter_context(started(None, toy_command.__file__, tmp_path, 1, env=env)))
        first, second = map(finish, jobs)
    assert (first.returncode, second.returncode, second.stderr) == (2, 2, "")
    assert cure in first.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("ranks", "env"),
    [
        (None, {"SLURM_NTASKS": "40", "SLURM_PROCID": "0"}),
        (None, {"SLURM_STEP_NUM_TASKS": "40", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"}),
        (1, {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "3"}),
    ],
    ids=["batch script", "shell under srun --pty", "own mpiexec in each task"],
)
def test_one_process_may_run_inside_a_larger_job(ranks, env, tmp_path):
    succeed(ranks, toy_command.__file__, tmp_path / "out", 1, env=env)
    assert (tmp_path / "out/results.json").exists()


def test_the_cure_recommends_the_mpich_package_only_to_mpich(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    (tmp_path / "hydra_pmi_proxy").touch()
    launch = Launch("an MPICH-style launcher", 0, 2)
    assert f"such as {tmp_path}/mpiexec" in _cure(launch, "MPICH")
    assert f"not {tmp_path}/mpiexec" in _cure(launch, "Open MPI")


def test_mpiexec_counts_before_the_srun_that_started_it(monkeypatch):
    for name, value in {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "2", "PMI_SIZE": "8"}.items():
        monkeypatch.setenv(name, value)
    for rank in range(3):
        monkeypatch.setenv("PMI_RANK", str(rank))
        assert is_first_rank() == (rank == 0)


@pytest.mark.parametrize("before", ["", "import numpy"])
def test_one_thread_whether_or_not_numpy_came_first(before):
    script = f"""{before}
from vpp_mpisppy.parallel.launch import limit_threads
limit_threads()
import numba, scipy.linalg, threadpoolctl
assert {{pool["num_threads"] for pool in threadpoolctl.threadpool_info()}} == {{1}}
assert numba.config.NUMBA_NUM_THREADS == 1
"""
    succeed(None, "-c", script, env={"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"})


def test_a_typo_is_not_repeated_by_each_task_of_another_launcher():
    env = {"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "2"}
    done = run(None, "-m", "vpp_mpisppy.saa", "--typo", env=env)
    assert (done.returncode, done.stderr) == (2, "")


PMIX = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "2", "PMIX_RANK": "0"}


def test_a_module_is_refused_under_pmix_as_a_plant_is(tmp_path):
    plant, module = (
        run(None, "-m", "vpp_mpisppy.solve", *options, env=PMIX, cwd=tmp_path)
        for options in ([], ["--module-name", troubled_newsvendor.__file__])
    )
    assert (module.returncode, module.stderr) == (2, plant.stderr)
    assert "srun --mpi=pmi2" in plant.stderr


def test_the_library_is_refused_under_pmix_before_mpich_aborts():
    done = run(None, "-c", "from vpp_mpisppy import run_saa", env=PMIX)
    assert done.returncode == 1
    assert done.stderr.endswith("Use `srun --mpi=pmi2` or `mpiexec`.\n")


@pytest.mark.parametrize("task", "01")
def test_the_library_is_refused_under_a_plain_srun(task, monkeypatch, tmp_path):
    monkeypatch.setenv("SLURM_PROCID", task)
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    with pytest.raises(InputError, match=r"2 tasks, but each believes .* `srun --mpi=pmi2`"):
        run_solve(Problem(case=1), Settings(num_scens=2), Output(out=tmp_path / "out"))
    assert not list(tmp_path.iterdir())


CHILD = """
import os, socket
others = [socket.socketpair() for _ in range(20)] if "SOCKETS" in os.environ else []
before = dict(os.environ)
from vpp_mpisppy.parallel.launch import check_launch
from mpi4py import MPI  # as mpi-sppy does
check_launch()
assert os.environ == before
print(MPI.COMM_WORLD.allreduce(1))
"""


def start_child(ranks, call, before=""):
    parent = f"""{before}
import os, subprocess, sys
child = [sys.executable, "-c", {CHILD!r}]
if os.environ["PMI_RANK"] == "{ranks - 1}":
    {call}
"""
    return succeed(ranks, "-c", parent)


@pytest.mark.parametrize("before", ["", "from mpi4py import MPI"])
@pytest.mark.parametrize("how", ["", "close_fds=False", "env=os.environ | {'SOCKETS': ''}"])
def test_a_child_of_the_only_rank_runs_as_one_rank(how, before):
    done = start_child(1, f"subprocess.run(child, {how})", before)
    assert (done.stdout, done.stderr) == ("1\n", "")


def test_a_child_of_one_of_several_ranks_is_refused_with_a_cure_that_works():
    done = start_child(2, f"subprocess.run(child), subprocess.run([{MPIEXEC!r}, '-n', '1', *child])")
    assert done.stderr.endswith("start it with `mpiexec -n 1`.\n")
    assert done.stdout == "1\n"


def test_ranks_behind_a_wrapper_that_keeps_the_connection_are_one_job():
    wrapper = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {CHILD!r}], close_fds=False)"
    assert succeed(2, "-c", wrapper).stdout.count("2") == 2
