"""What the launcher says about this process, and the checks to make before any work."""

import contextlib
import os
import stat
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

from vpp_mpisppy.errors import InputError, RunError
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
_CONNECTION_PREFIXES = ("PMI_", "PMIX_", "OMPI_", "HYDI_")
# Remembered, since a socket that MPI opens may take the number of the launcher's.
_started_alone = False


class WrongLaunch(InputError):
    """The tasks of a job cannot find each other. Each of them raises this."""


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
    return launch_from_environment().size > 1 and not _mpi_has_started() and _has_socket()


def start_alone_if_child() -> None:
    """A rank's child, such as a notebook's kernel, inherits the launcher's variables but not its connection.

    MPI_Init would kill it, and mpi-sppy calls that when it is imported. So start MPI first, without them.
    """
    global _started_alone
    has_lost_socket = "PMI_FD" in os.environ and not _has_socket()
    if _mpi_has_started() or not (has_lost_socket or _is_child_of_only_rank()):
        return
    _started_alone = True
    hidden = {
        name: os.environ.pop(name) for name in list(os.environ) if name.startswith(_CONNECTION_PREFIXES)
    }
    try:
        with contextlib.suppress(RunError):  # The first call reports that MPI cannot be loaded.
            start_mpi()
    finally:
        os.environ.update(hidden)


def _mpi_has_started() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    return bool(mpi and mpi.Is_initialized())


def _has_socket() -> bool:
    try:
        return stat.S_ISSOCK(os.fstat(int(os.environ["PMI_FD"])).st_mode)
    except (KeyError, ValueError, OSError):
        return False


def _is_child_of_only_rank() -> bool:
    """Then a socket proves nothing: the parent may have used it, or its number may now be another's."""
    settings = {
        f"{name}=1".encode() for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE") if os.getenv(name) == "1"
    }
    if not settings or launch_from_environment().size > 1:
        return False
    try:
        return not settings.isdisjoint(Path(f"/proc/{os.getppid()}/environ").read_bytes().split(b"\0"))
    except OSError:
        return False


def check_launch() -> None:
    """Refuse tasks that cannot find each other. Starts MPI if there are several."""
    check_pmix()
    launch = launch_from_environment()
    in_srun_shell = launch.launcher == "srun" and "SLURM_PTY_PORT" in os.environ
    if launch.size == 1 or in_srun_shell:
        return
    with warnings.catch_warnings():  # Every task would give mpi4py's vaguer warning of the same thing.
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")
        mpi = start_mpi()
    if mpi.COMM_WORLD.Get_size() > 1:
        return
    if _started_alone:
        raise InputError(
            f"this process is a child of one of {launch.size} ranks, and cannot reach the others. "
            "For one job, let the launcher start Python itself. "
            "For a separate run, start it with `mpiexec -n 1`."
        )
    raise WrongLaunch(
        f"{launch.launcher} started {launch.size} tasks, but each believes it is the only rank, "
        f"so all would do the same work. {_cure(launch, mpi.get_vendor()[0])}"
    )


def check_pmix() -> None:
    """Refuse a launch in which MPI_Init would abort, with a stack of errors from every task."""
    if "PMIX_RANK" not in os.environ or "PMI_RANK" in os.environ or _mpi_has_started():
        return
    library, launch = load_mpi().Get_library_version(), launch_from_environment()
    if "MPICH configure:" in library and "pmix" not in library.lower():
        raise WrongLaunch(
            f"this job was started through PMIx, which this MPICH cannot use. {_cure(launch, 'MPICH')}"
        )
    start_mpi()  # Now that it is loaded, no import will.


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
    """For a command, which owns its process: libraries then start no threads that would only idle."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    if "numba" not in sys.modules:  # Once it has started threads, numba refuses a change to this variable.
        os.environ["NUMBA_NUM_THREADS"] = "1"
    if "numpy" in sys.modules:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
