"""A failure on any rank ends the whole job, and its cause is shown once."""

import contextlib
import os
import signal
import sys
import threading
import time
import traceback
from types import TracebackType
from typing import Any, NamedTuple, NoReturn

from vpp_mpisppy.errors import RunError
from vpp_mpisppy.parallel.channel import Channel, mpi_lock, running_mpi, skip_goodbye
from vpp_mpisppy.parallel.waiting import polls

# On COMM_WORLD itself, since a rank can fail before any private copy is made. Every MPI allows this tag.
_TAG = 32_749
_SECONDS_FOR_CLAIMS = 0.5
_SECONDS_FOR_VERDICT = 10.0
_SECONDS_FOR_OUTPUT = 0.2

# Taken for good by the first thread that starts to end the process.
_ending = threading.RLock()


class Stopped(RunError):
    """The run was told to stop by a signal."""

    def __init__(self, number: int, advice: str = "") -> None:
        cause = "interrupted" if number == signal.SIGINT else f"stopped by {signal.Signals(number).name}"
        super().__init__(f"{cause}. {advice}" if advice else cause)
        self.exit_status = 128 + number


class _Claim(NamedTuple):
    """A rank's bid to be the one that reports. The least wins."""

    time: float
    rank: int


class _Verdict(NamedTuple):
    status: int
    all_failed: bool


def install_hook() -> None:
    """Make an uncaught exception on one rank end the job. A process on its own is left as it was."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if _world() is None:
            previous(kind, error, trace)
        else:
            end_job(error)

    sys.excepthook = hook


def end_job(error: BaseException) -> NoReturn:
    """Show `error`, unless another rank shows its own, and end every rank with its exit status."""
    if isinstance(error, KeyboardInterrupt):
        error = Stopped(signal.SIGINT)
    world = _world()
    if world is None and threading.current_thread() is threading.main_thread():
        _show(error)
        raise SystemExit(_exit_status(error))
    _ending.acquire()
    mpi_lock.acquire()  # Parks this process's other threads at their next MPI call.
    try:
        if world is None:
            _show(error)
        else:
            _end_all_ranks(world, error)
    finally:
        os._exit(_exit_status(error))


def _world() -> Any:
    """COMM_WORLD, if it has other ranks."""
    mpi = running_mpi()
    return mpi.COMM_WORLD if mpi and mpi.COMM_WORLD.Get_size() > 1 else None


def _end_all_ranks(world: Any, error: BaseException) -> NoReturn:
    verdict, reporting = _agree(Channel(world), error)
    if reporting:
        _show(error, None if verdict.all_failed else world.Get_rank())
    _silence_output()
    if verdict.all_failed:
        skip_goodbye()
        watchdog = threading.Timer(_SECONDS_FOR_VERDICT, os._exit, [verdict.status])
        watchdog.start()
        running_mpi().Finalize()
    else:
        # An abort can overtake output that is still on its way through the launcher.
        time.sleep(_SECONDS_FOR_OUTPUT if reporting else _SECONDS_FOR_VERDICT)
        world.Abort(verdict.status)
    os._exit(verdict.status)


def _agree(channel: Channel, error: BaseException) -> tuple[_Verdict, bool]:
    """Settle with the other failing ranks how the job ends. Also says whether this rank reports.

    The earliest failure is the likeliest cause of the others. A signal goes before all, and is reported by
    the lowest rank, because rank 0 knows where the work is saved.
    """
    mine = _Claim(0.0 if isinstance(error, Stopped) else time.time(), channel.rank)
    requests = channel.post(mine, channel.others(), _TAG)
    claims = [mine]
    for waited in polls():
        while letter := channel.poll(_TAG):
            if isinstance(letter[1], _Verdict):
                return letter[1], False
            claims.append(letter[1])
        all_failed = len(claims) == channel.size
        if (all_failed or waited > _SECONDS_FOR_CLAIMS) and min(claims) == mine:
            break
        if waited > _SECONDS_FOR_VERDICT:
            all_failed = False
            break
    verdict = _Verdict(_exit_status(error), all_failed)
    requests += channel.post(verdict, channel.others(), _TAG)
    for waited in polls():
        if running_mpi().Request.Testall(requests) or waited > _SECONDS_FOR_CLAIMS:
            break
    return verdict, True


def _exit_status(error: BaseException) -> int:
    if isinstance(error, SystemExit) and isinstance(error.code, int | None):
        return error.code or 0
    return error.exit_status if isinstance(error, RunError) else 1


def _show(error: BaseException, rank: int | None = None) -> None:
    if isinstance(error, RunError):
        text = f"error: {error}\n"
    elif not isinstance(error, SystemExit):
        text = ("" if rank is None else f"Rank {rank} failed:\n") + "".join(traceback.format_exception(error))
    elif not isinstance(error.code, int | None):
        text = f"{error.code}\n"
    else:
        text = "" if rank is None else f"error: rank {rank} exited with status {_exit_status(error)}\n"
    from vpp_mpisppy import progress

    with contextlib.suppress(OSError, ValueError):
        progress.write_last_words(text)


def _silence_output() -> None:
    """MPI's own remarks on an abort, or on messages never received, would bury the cause."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    os.dup2(nowhere, 2)
