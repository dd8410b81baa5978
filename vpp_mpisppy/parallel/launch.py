"""What the launcher says about this process, and the checks to make before any work."""

import os
import signal
import stat
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.parallel.channel import load_mpi, start_mpi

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
    """Stop tasks that cannot find each other. The first raises; the others exit in silence."""
    launch = launch_from_environment()
    in_srun_shell = launch.launcher == "srun" and "SLURM_PTY_PORT" in os.environ
    if (launch.size == 1 or in_srun_shell) and "PMIX_RANK" not in os.environ:
        return
    with warnings.catch_warnings():  # Every task would give mpi4py's vaguer warning of the same thing.
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")
        mpi = load_mpi()
        if not mpi.Is_initialized() and _lacks_pmix(mpi.Get_library_version()):
            problem = f"{launch.launcher} started this job through PMIx, which this MPICH cannot use."
        elif start_mpi().COMM_WORLD.Get_size() > 1 or launch.size == 1 or in_srun_shell:
            return
        else:
            problem = (
                f"{launch.launcher} started {launch.size} tasks, but each believes it is the only rank, "
                "so all would do the same work."
            )
    if not is_first_rank():
        # Some launchers end every task once one has failed: neither cause that too soon, nor remark on it.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        time.sleep(_SECONDS_FOR_FIRST_TO_SPEAK)
        raise SystemExit(InputError.exit_status)
    raise InputError(f"{problem} {_cure(launch, mpi.get_vendor()[0])}")


def _lacks_pmix(library: str) -> bool:
    """Whether MPI_Init would abort, with a stack of errors from every task."""
    speaks_only_pmi = "MPICH configure:" in library and "pmix" not in library.lower()
    return speaks_only_pmi and "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ


def _cure(launch: Launch, vendor: str) -> str:
    if launch.launcher == "srun":
        return f"Use `srun --mpi={'pmix' if vendor == 'Open MPI' else 'pmi2'}` or `mpiexec`."
    beside_python = Path(sys.executable).with_name("mpiexec")
    cure = f"mpi4py uses {vendor}, so start the job with that MPI's own mpiexec"
    if not beside_python.with_name("hydra_pmi_proxy").exists():
        return f"{cure}."
    if vendor == "MPICH":
        return f"{cure}, such as {beside_python}."
    return f"{cure}, not {beside_python}. If pip put that one there, run `pip uninstall mpich`."


def limit_threads() -> None:
    """One thread a rank, however many ranks: a threaded sum rounds differently, and would change results."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if "numba" not in sys.modules:  # Once it has started threads, numba refuses a change to this variable.
        os.environ["NUMBA_NUM_THREADS"] = "1"
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
