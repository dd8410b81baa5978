"""Ctrl-C and SIGTERM end a command promptly, even while its main thread is inside a solver."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vpp_mpisppy.parallel.failure import Signalled, end_job

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_farewells: list[Callable[[], str]] = []


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """For every rank of a command.

    Python runs a handler only between the main thread's bytecodes, but writes to the wake-up socket at once.
    So the handlers do nothing, and a thread watches the socket.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = _Surroundings()
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    watcher = threading.Thread(target=_watch, args=(reader, before), daemon=True)
    with _interrupts_blocked():
        watcher.start()
    wakeup = signal.set_wakeup_fd(writer.fileno())
    handlers = {number: signal.signal(number, lambda *_: None) for number in _SIGNALS}
    try:
        with _taking_interrupts(writer):
            yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        signal.set_wakeup_fd(wakeup)
        writer.shutdown(socket.SHUT_WR)
        watcher.join()
        writer.close()
        reader.close()
        before.close()


@contextmanager
def on_stop(farewell: Callable[[], str]) -> Iterator[None]:
    """Have `farewell` called if a signal ends the run. It returns advice for the user."""
    _farewells.append(farewell)
    try:
        yield
    finally:
        _farewells.remove(farewell)


class _Surroundings:
    """The output streams and child processes that a command starts with."""

    def __init__(self) -> None:
        self._stderr, self._children = sys.stderr, _children()
        self._descriptors = {}
        for descriptor in (1, 2):
            with suppress(OSError):
                self._descriptors[descriptor] = os.dup(descriptor)

    def restore(self) -> None:
        """Pyomo diverts the output during some solves, and a solver's program would outlive the command."""
        sys.stderr = self._stderr
        for descriptor, original in self._descriptors.items():
            os.dup2(original, descriptor)
        for child in _children() - self._children:
            with suppress(OSError):
                os.kill(child, signal.SIGTERM)

    def close(self) -> None:
        for original in self._descriptors.values():
            os.close(original)


def _children() -> set[int]:
    """Those of the main thread. Only Linux tells."""
    with suppress(OSError):
        return set(map(int, Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()))
    return set()


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """In this thread, and for good in the threads that it starts meanwhile."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _taking_interrupts(writer: socket.socket) -> Iterator[None]:
    """Solvers put in a handler of their own for Ctrl-C. A signal that a thread waits for reaches none."""
    done = threading.Event()

    def relay() -> None:
        while signal.sigwait([signal.SIGINT]) and not done.is_set():
            writer.send(bytes([signal.SIGINT]))

    thread = threading.Thread(target=relay, daemon=True)
    with _interrupts_blocked():
        thread.start()
        try:
            yield
        finally:
            done.set()
            with suppress(ProcessLookupError):
                signal.pthread_kill(thread.ident or 0, signal.SIGINT)
            thread.join()


def _watch(reader: socket.socket, before: _Surroundings) -> None:
    while received := reader.recv(1):
        if received[0] in _SIGNALS:
            before.restore()
            end_job(Signalled(received[0], " ".join(farewell() for farewell in _farewells)))
