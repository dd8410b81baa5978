import contextlib
import sys

import pytest
import toy_command
from mpi_jobs import finish, run, started, succeed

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
