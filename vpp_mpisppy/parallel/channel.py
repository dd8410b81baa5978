"""Pickled messages between ranks, on a private copy of a communicator."""

import contextlib
import functools
import pickle
import re
import sys
import threading
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from vpp_mpisppy.errors import RunError
from vpp_mpisppy.parallel.waiting import polls

# Tag 0 is a rank's last word, so that nobody waits for a rank that has left the program.
_GOODBYE = 0
FIRST_FREE_TAG = 1
SECONDS_BEFORE_DOUBT = 0.2

# Held round each call, so that MPI_THREAD_SERIALIZED is enough.
mpi_lock = threading.RLock()
_open_channels: list["Channel"] = []


def load_mpi() -> Any:
    """mpi4py's MPI module, without starting MPI."""
    try:
        if "mpi4py.MPI" not in sys.modules:
            import mpi4py

            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RunError(
            f"MPI cannot be loaded ({str(error).splitlines()[0]}). "
            "Load your site's MPI module, or run `pip install mpich`."
        ) from error
    return MPI


def start_mpi() -> Any:
    mpi = load_mpi()
    if not mpi.Is_initialized():
        mpi.Init_thread()
    return mpi


def start_mpi_without_gil() -> None:
    """MPI_Init waits for all ranks. mpi4py holds the GIL meanwhile, so no other thread could give up."""
    import ctypes

    ctypes.CDLL(load_mpi().__file__).MPI_Init(None, None)


def running_mpi() -> Any:
    """mpi4py's MPI module if MPI is in use, otherwise None. Never starts it."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi if mpi and mpi.Is_initialized() and not mpi.Is_finalized() else None


@functools.cache
def unlink_shared_memory() -> None:
    """Let MPICH's shared memory go when its last rank does. Call it once every rank has started MPI.

    MPICH names the file after the job, and leaves it behind after a kill or an abort. A job that Slurm has
    requeued has the same name, reads the old contents, and then crashes or hangs in MPI_Init.
    """
    with contextlib.suppress(OSError):
        mapped = Path("/proc/self/maps").read_text(errors="replace")
        for name in set(re.findall(r"/dev/shm/mpich_shm_\w+$", mapped, re.MULTILINE)):
            Path(name).unlink(missing_ok=True)


def wait_for(requests: list[Any]) -> None:
    mpi = running_mpi()
    for _ in polls():
        with mpi_lock:
            if mpi.Request.Testall(requests):
                return


class Channel:
    """Messages from one rank with one tag arrive in the order sent."""

    def __init__(self, comm: Any) -> None:
        self._mpi = start_mpi()
        self._comm = comm
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()

    def post(self, message: object, ranks: Iterable[int], tag: int) -> list[Any]:
        """Start sending, and return the requests."""
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with mpi_lock:
            return [self._comm.Isend(data, rank, tag) for rank in ranks]

    def send(self, message: object, ranks: Iterable[int], tag: int) -> None:
        wait_for(self.post(message, ranks, tag))

    def poll(self, tag: int, source: int | None = None) -> tuple[int, Any] | None:
        """The sender and content of a message that has arrived, if there is one."""
        status = self._mpi.Status()
        with mpi_lock:
            found = self._comm.Improbe(self._mpi.ANY_SOURCE if source is None else source, tag, status)
            if found is None:
                return None
            data = bytearray(status.Get_count())
            request = found.Irecv(data)
        wait_for([request])
        return status.Get_source(), pickle.loads(data)

    def receive(self, source: int, tag: int) -> Any:
        for waited in polls():
            if letter := self.poll(tag, source):
                break
            if waited > SECONDS_BEFORE_DOUBT:
                self.check_still_there([source], tag)
        assert letter is not None
        return letter[1]

    def check_still_there(self, sources: Collection[int], tag: int) -> None:
        """Raise if one of `sources` has left the program without sending the message awaited."""
        with mpi_lock:
            if not self._comm.Iprobe(self._mpi.ANY_SOURCE, _GOODBYE):
                return
            for source in sources:
                if self._comm.Iprobe(source, _GOODBYE) and not self._comm.Iprobe(source, tag):
                    raise RunError(
                        f"rank {source} left the program while rank {self.rank} was waiting for it. "
                        "Every rank must make the same calls, in the same order."
                    )

    def others(self) -> list[int]:
        return [rank for rank in range(self.size) if rank != self.rank]

    def discard_until_goodbyes(self) -> None:
        """Take in whatever still comes, so that no sender is stuck, until every other rank has left."""
        staying = self.size - 1
        status = self._mpi.Status()
        for _ in polls():
            while staying and self._comm.Iprobe(status=status):
                self.poll(status.Get_tag(), status.Get_source())
                staying -= status.Get_tag() == _GOODBYE
            if not staying:
                return


def private_channel(comm: Any) -> Channel:
    """The channel that belongs to `comm`. The first call for a communicator is collective."""
    channel = comm.Get_attr(_channel_attribute())
    if channel is None:
        _check_thread_support()
        copy, request = comm.Idup()
        wait_for([request])
        channel = Channel(copy)
        comm.Set_attr(_channel_attribute(), channel)
        _open_channels.append(channel)
    return channel


@functools.cache
def _channel_attribute() -> int:
    """Set up once: the key under which a communicator keeps its channel, and the goodbye at the end."""
    mpi = start_mpi()
    # MPI deletes COMM_SELF's attributes first thing when a script calls MPI.Finalize() itself.
    mpi.COMM_SELF.Set_attr(mpi.Comm.Create_keyval(delete_fn=lambda *_: say_goodbye()), True)
    return mpi.Comm.Create_keyval()


def _check_thread_support() -> None:
    mpi = start_mpi()
    if mpi.Query_thread() < mpi.THREAD_SERIALIZED:
        raise RunError(
            "MPI was started without support for threads, and MPI_THREAD_SERIALIZED is needed. "
            "Leave mpi4py.rc.thread_level at its default, or use another MPI."
        )


def say_goodbye() -> None:
    """For a rank that is leaving the program."""
    if _open_channels and running_mpi():
        requests = [
            request
            for channel in _open_channels
            for request in channel.post(None, channel.others(), _GOODBYE)
        ]
        while _open_channels:
            _open_channels.pop().discard_until_goodbyes()
        wait_for(requests)


def skip_goodbye() -> None:
    """For a job whose ranks have already agreed to stop."""
    _open_channels.clear()
