"""The library is a guest in its process: what an import or a call changes there, it puts back."""

import contextlib
import importlib
import logging
import os
import threading
import warnings
from collections.abc import Iterator

from vpp_mpisppy.parallel.launch import check_launch, check_pmix

# By threadpoolctl, and by polars, which statsmodels imports where it is installed.
_SET_BY_IMPORTS = ("KMP_DUPLICATE_LIB_OK", "_RJEM_MALLOC_CONF")


@contextlib.contextmanager
def library_import() -> Iterator[None]:
    """Wraps imports of the numerical libraries. mpi-sppy starts MPI, and scipy adds warning filters."""
    check_pmix()
    with _undoing_imports():
        yield


@contextlib.contextmanager
def library_call() -> Iterator[None]:
    """Wraps each job. Refuses a launch in which the ranks cannot work together."""
    check_launch()
    with _shared_changes:
        yield


@contextlib.contextmanager
def _undoing_imports() -> Iterator[None]:
    before = {name: os.environ[name] for name in _SET_BY_IMPORTS if name in os.environ}
    try:
        with warnings.catch_warnings():
            yield
    finally:
        for name in _SET_BY_IMPORTS:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """A threaded sum rounds differently, and would change results.

    Not through the environment: a library loaded meanwhile would keep to one thread for good.
    """
    importlib.import_module("scipy.linalg")  # Only a BLAS that is loaded can be limited.
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield


class _SharedChanges:
    """Calls from several threads can overlap. The first makes the changes, and the last undoes them."""

    def __init__(self) -> None:
        self._lock, self._calls, self._undo = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock, contextlib.ExitStack() as changes:
            if not self._calls:
                changes.enter_context(_undoing_imports())
                changes.enter_context(_one_thread())
                if not logging.root.handlers:  # mpi-sppy's hub calls `logging.debug`, which adds one.
                    changes.callback(logging.root.handlers.clear)
                self._undo = changes.pop_all()
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._undo.close()


_shared_changes = _SharedChanges()
