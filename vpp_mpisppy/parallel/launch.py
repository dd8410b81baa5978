"""What the launcher says about this process, and the checks to make before any work."""

import os
import stat
import sys
import time
import warnings
from typing import NamedTuple

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.parallel.channel import start_mpi

# Slurm comes last, because the ranks of an mpiexec inherit its variables. It sets the step's size only
# under srun, so one process started by a 40-task batch script is seen as one process.
_LAUNCHERS = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("an MPICH-style launcher", "PMI_RANK", "PMI_SIZE"),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_SECONDS_FOR_FIRST_TO_SPEAK = 2.0


class Launch(NamedTuple):
    launcher: str
    rank: int
    size: int


def launch_from_environment() -> Launch:
    for launcher, rank_variable, size_variable in _LAUNCHERS:
        rank, size = os.environ.get(rank_variable, ""), os.environ.get(size_variable, "")
        if rank.isdecimal() and size.isdecimal():
            return Launch(launcher, int(rank), int(size))
    return Launch("no launcher", 0, 1)


def is_first_rank() -> bool:
    """Whether this process should speak for the job. Does not start MPI."""
    return launch_from_environment().rank == 0 and os.environ.get("PMIX_RANK", "0") == "0"


def mpi_is_expected() -> bool:
    """Whether this is one of several ranks of an MPICH-style launcher, and has yet to start MPI."""
    mpi = sys.modules.get("mpi4py.MPI")
    if launch_from_environment().size == 1 or (mpi and mpi.Is_initialized()):
        return False
    try:  # A rank's child process inherits the variable, but not the socket.
        return stat.S_ISSOCK(os.fstat(int(os.environ["PMI_FD"])).st_mode)
    except (KeyError, ValueError, OSError):
        return False


def check_launch() -> None:
    """Stop copies that each believe they are the whole job. The first raises; the others exit in silence."""
    launch = launch_from_environment()
    in_srun_shell = launch.launcher == "srun" and "SLURM_PTY_PORT" in os.environ
    if launch.size == 1 or in_srun_shell:
        return
    with warnings.catch_warnings():  # Every task would give mpi4py's vaguer warning of the same thing.
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")
        mpi = start_mpi()
    if mpi.COMM_WORLD.Get_size() > 1:
        return
    if launch.rank > 0:
        time.sleep(_SECONDS_FOR_FIRST_TO_SPEAK)  # Some launchers kill every task once one has failed.
        raise SystemExit(InputError.exit_status)
    library = mpi.get_vendor()[0]
    if launch.launcher == "srun":
        cure = f"Use `srun --mpi={'pmix' if library == 'Open MPI' else 'pmi2'}` or `mpiexec`."
    else:
        cure = (
            f"mpi4py uses {library}, so start the job with that MPI's own mpiexec "
            f"(the mpich package puts one beside {sys.executable})."
        )
    raise InputError(
        f"{launch.launcher} started {launch.size} tasks, but each believes it is the only rank, "
        f"so all would do the same work. {cure} If you want separate runs, start each with `mpiexec -n 1`."
    )


def limit_threads() -> None:
    """One thread a rank, however many ranks: a threaded sum rounds differently, and would change results."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if "numba" not in sys.modules:  # Once it has started threads, numba refuses a change to this variable.
        os.environ["NUMBA_NUM_THREADS"] = "1"
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
