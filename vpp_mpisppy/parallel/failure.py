"""A failure on any rank ends the entire job, and its cause is shown once."""

import atexit
import contextlib
import faulthandler
import fcntl
import os
import signal
import stat
import sys
import termios
import threading
import time
import traceback
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from vpp_mpisppy.errors import RunError, spelt
from vpp_mpisppy.parallel.channel import (
    Channel,
    mpi_lock,
    running_mpi,
    say_goodbye,
    skip_goodbye,
    start_mpi_without_gil,
)
from vpp_mpisppy.parallel.launch import WrongLaunch, is_first_rank, launch_from_environment, mpi_is_expected
from vpp_mpisppy.parallel.waiting import polls

# On COMM_WORLD itself, since a rank can fail before any private copy is made. Every MPI allows this tag.
_TAG = 32_749
_SECONDS_FOR_CLAIMS = 0.5
_SECONDS_FOR_SIGNAL = 5.0
_SECONDS_FOR_VERDICT = 10.0
_SECONDS_FOR_OUTPUT = 0.2
_SECONDS_FOR_START = 5.0
_SECONDS_FOR_FIRST_TO_SPEAK = 2.0

# Held by the first thread that starts to end the process.
_ending = threading.RLock()


class Stopped(RunError):
    """The run was told to stop by a signal."""

    def __init__(self, number: int, advice: str = "") -> None:
        cause = "interrupted" if number == signal.SIGINT else f"stopped by {signal.Signals(number).name}"
        super().__init__(f"{cause}. {advice}" if advice else cause)
        self.exit_status = 128 + number


class Signalled(Stopped):
    """A stop that the launcher passes on to every rank, though not at the same moment."""


class _Claim(NamedTuple):
    """A rank's bid to be the one that reports. The least wins."""

    time: float
    rank: int


class _Verdict(NamedTuple):
    status: int
    all_failed: bool


class _Exit(SystemExit):
    """Python has no hook for sys.exit, but when it really exits it reads `code` from an empty stack."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name == "code" and value not in (0, None) and sys._getframe().f_back is None:
            error = SystemExit(value)
            if world := _world(error):
                return _end_all_ranks(world, error)
        return value


def end_job_on_failure() -> None:
    """On several ranks, make an uncaught exception or a failing sys.exit on one of them end the job."""

    def exit_job(status: object = None, /) -> NoReturn:
        raise _Exit(status)

    atexit.register(_leave)
    # An exit handler cannot learn the status, and without it the other ranks would wait for ever.
    if launch_from_environment().size > 1:
        sys.exit = exit_job


def _leave() -> None:
    """By now the host's own `sys.excepthook` has shown an uncaught exception."""
    trace = getattr(sys, "last_traceback", None)
    # Shells and test runners leave one there too, but they caught it, and went on.
    if trace and trace.tb_frame.f_back is None and not hasattr(sys, "ps1"):
        error = SystemExit(128 + signal.SIGINT if sys.last_type is KeyboardInterrupt else 1)
        if world := _world(error):
            _end_all_ranks(world, error)
    say_goodbye()


def end_job(error: BaseException) -> NoReturn:
    """Show `error`, unless another rank shows its own, and end every rank with its exit status."""
    if isinstance(error, KeyboardInterrupt):
        error = Stopped(signal.SIGINT)
    if isinstance(error, WrongLaunch) and not is_first_rank():
        # Some launchers end every task once one has failed: neither cause that too soon, nor remark on it.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        time.sleep(_SECONDS_FOR_FIRST_TO_SPEAK)
        raise SystemExit(error.exit_status)
    # A usage error or --help is the same on every rank, and not worth starting MPI for.
    world = _world(None if isinstance(error, SystemExit) else error)
    if world:
        status = _end_all_ranks(world, error)
    else:
        status = _exit_status(error)
        with _ending:
            _show(error)
            _exit_unless_main_thread(status)
    raise SystemExit(status)


def _exit_unless_main_thread(status: int) -> None:
    if threading.current_thread() is not threading.main_thread():
        _flush()
        os._exit(status)


def _world(error: BaseException | None) -> Any:
    """COMM_WORLD, if it has other ranks. With an `error` to report, start MPI if they wait for that."""
    if error is not None and mpi_is_expected():
        _start_mpi_to_report(error)
    mpi = running_mpi()
    return mpi.COMM_WORLD if mpi and mpi.COMM_WORLD.Get_size() > 1 else None


def _start_mpi_to_report(error: BaseException) -> None:
    """MPICH's launcher overlooks a rank that exits before MPI_Init, where the others wait for ever."""

    def give_up() -> None:
        with _ending:
            _show(error)
            _let_output_leave()
            with contextlib.suppress(OSError):  # What MPI_Abort would send to the launcher.
                os.write(int(os.environ["PMI_FD"]), f"cmd=abort exitcode={_exit_status(error)}\n".encode())
                time.sleep(_SECONDS_FOR_VERDICT)
            os._exit(_exit_status(error))

    timer = threading.Timer(_SECONDS_FOR_START, give_up)
    timer.start()
    try:
        start_mpi_without_gil()
    except (RunError, OSError, AttributeError):
        if not is_first_rank():
            timer.join()  # If no rank can load MPI, the first speaks for all.
        give_up()
    timer.cancel()


def _let_output_leave() -> None:
    """An abort can overtake output that the launcher has yet to read, or to pass on."""
    _flush()
    for waited in polls(0.005):
        if not (_is_unread(1) or _is_unread(2)) or waited > _SECONDS_FOR_VERDICT / 2:
            break
    time.sleep(_SECONDS_FOR_OUTPUT)


def _is_unread(descriptor: int) -> bool:
    try:
        is_pipe = stat.S_ISFIFO(os.fstat(descriptor).st_mode)
        return is_pipe and any(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)))
    except OSError:
        return False


def _end_all_ranks(world: Any, error: BaseException) -> int:
    """Abort, or return the exit status if every rank has failed and can exit in the ordinary way."""
    with _ending, mpi_lock:  # The second parks this process's other threads at their next MPI call.
        verdict, reporting = _agree(Channel(world), error)
        if reporting:
            _show(error, None if verdict.all_failed else world.Get_rank())
        if reporting and not verdict.all_failed:
            _let_output_leave()
        with _output_silenced():
            if not verdict.all_failed:
                time.sleep(0 if reporting else _SECONDS_FOR_VERDICT)
                world.Abort(verdict.status or 1)
                # MPICH only asks the launcher, and Slurm ignores that in a job that has lost a node.
                time.sleep(_SECONDS_FOR_VERDICT / 5)
                os._exit(verdict.status or 1)
            skip_goodbye()
            faulthandler.dump_traceback_later(_SECONDS_FOR_VERDICT, exit=True, file=2)  # Needs no GIL.
            running_mpi().Finalize()
            faulthandler.cancel_dump_traceback_later()
        _exit_unless_main_thread(verdict.status)
    return verdict.status


def _agree(channel: Channel, error: BaseException) -> tuple[_Verdict, bool]:
    """Settle with the other failing ranks how the job ends. Also says whether this rank reports.

    The earliest failure is the likeliest cause of the others. A signal goes before all, and is reported by
    the lowest rank, because rank 0 knows where the work is saved.
    """
    mine = _Claim(0.0 if isinstance(error, Stopped) else time.time(), channel.rank)
    requests = channel.post(mine, channel.others(), _TAG)
    claims = [mine]
    patience = _SECONDS_FOR_SIGNAL if isinstance(error, Signalled) and channel.rank else _SECONDS_FOR_CLAIMS
    for waited in polls():
        while letter := channel.poll(_TAG):
            if isinstance(letter[1], _Verdict):
                return letter[1], False
            claims.append(letter[1])
        all_failed = len(claims) == channel.size
        if (all_failed or waited > patience) and min(claims) == mine:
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
        text = f"error: {spelt(str(error))}\n"
    elif not isinstance(error, SystemExit):
        text = ("" if rank is None else f"Rank {rank} failed:\n") + "".join(traceback.format_exception(error))
    elif not isinstance(error.code, int | None):
        text = f"{error.code}\n"
    else:
        text = "" if rank is None else f"error: rank {rank} exited with status {_exit_status(error)}\n"
    from vpp_mpisppy.parallel import progress

    with contextlib.suppress(OSError, ValueError):
        progress.write_last_words(text)


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError, ValueError, RuntimeError):
            stream.flush()


@contextlib.contextmanager
def _output_silenced() -> Iterator[None]:
    """MPI's own remarks on an abort, or on messages never received, would bury the cause."""
    _flush()
    originals = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in originals:
        os.dup2(nowhere, descriptor)
    yield
    for descriptor, original in originals.items():
        os.dup2(original, descriptor)
