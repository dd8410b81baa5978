"""Ctrl-C and SIGTERM end a command promptly, even while its main thread is inside a solver."""

import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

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
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    watcher = threading.Thread(target=_watch, args=(reader,), daemon=True)
    watcher.start()
    wakeup = signal.set_wakeup_fd(writer.fileno())
    handlers = {number: signal.signal(number, lambda *_: None) for number in _SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        signal.set_wakeup_fd(wakeup)
        writer.shutdown(socket.SHUT_WR)
        watcher.join()
        writer.close()
        reader.close()


@contextmanager
def on_stop(farewell: Callable[[], str]) -> Iterator[None]:
    """Have `farewell` called if a signal ends the run. It returns advice for the user."""
    _farewells.append(farewell)
    try:
        yield
    finally:
        _farewells.remove(farewell)


def _watch(reader: socket.socket) -> None:
    while received := reader.recv(1):
        if received[0] in _SIGNALS:
            end_job(Signalled(received[0], " ".join(farewell() for farewell in _farewells)))
