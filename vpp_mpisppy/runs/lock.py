"""One writer for a folder. The lock dies with its process, even after kill -9."""

import contextlib
import fcntl
import os
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.parallel.waiting import polls

# The ranks of a job that was just killed can outlive their launcher by a moment.
_SECONDS_OF_PATIENCE = 1.0
_HEARTBEAT_SECONDS = 10.0
_STALE_SECONDS = 60.0


@contextlib.contextmanager
def locked(path: Path, folder: Path) -> Iterator[None]:
    """Hold the lock file `path`, which guards `folder`."""
    for waited in polls(0.02):
        if (descriptor := _try_to_lock(path)) is not None:
            break
        if waited > _SECONDS_OF_PATIENCE:
            who = f" (process {owner[0]} on {owner[1]})" if (owner := _owner(path)) else ""
            raise InputError(
                f"another run is writing to {folder}{who}. Wait for it to end, or choose another Output.out."
            )
    assert descriptor is not None
    released = threading.Event()
    heartbeat = threading.Thread(target=_beat, args=(path, released), daemon=True)
    try:
        # Never empty in between: without flock, an empty file is a free lock.
        os.ftruncate(descriptor, os.write(descriptor, _signature()))
        heartbeat.start()
        yield
    finally:
        released.set()
        if heartbeat.is_alive():
            heartbeat.join()
        with contextlib.suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _try_to_lock(path: Path) -> int | None:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        pass
    except OSError:  # This file system has no locks.
        os.close(descriptor)
        return _try_without_flock(path.with_suffix(".owner"), path)
    else:
        # The last owner may have removed the file between our open and our lock.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
    os.close(descriptor)
    return None


def _try_without_flock(gate: Path, path: Path) -> int | None:
    """Take the file unless its owner shows signs of life. `gate` lets one process at a time decide."""
    try:
        gate.touch(exist_ok=False)
    except FileExistsError:
        if _age(gate) > _STALE_SECONDS:
            gate.unlink(missing_ok=True)
        return None
    try:
        if _owner_is_alive(path):
            return None
        path.write_bytes(_signature())
        return os.open(path, os.O_RDWR)
    finally:
        gate.unlink()


def _signature() -> bytes:
    """Runs of different releases may meet at one lock, so further words may only be added at the end."""
    return f"{os.getpid()} {socket.gethostname()}".encode()


def _owner(path: Path) -> tuple[int, str] | None:
    try:
        process, host, *_ = path.read_text().split()
        return int(process), host
    except (OSError, ValueError):
        return None


def _owner_is_alive(path: Path) -> bool:
    owner = _owner(path)
    if owner is None:
        return False
    if owner[1] != socket.gethostname():
        return _age(path) < _STALE_SECONDS
    try:
        os.kill(owner[0], 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def _age(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except FileNotFoundError:
        return 0.0


def _beat(path: Path, released: threading.Event) -> None:
    while not released.wait(_HEARTBEAT_SECONDS):
        with contextlib.suppress(OSError):
            os.utime(path)
