"""Standard streams that may be closed, full, or limited to ASCII."""

import contextlib
import os
import sys
from collections.abc import Iterator

from vpp_mpisppy.errors import RunError

_IN_ASCII = {"±": "+-", "×": "x"}


@contextlib.contextmanager
def usable_streams() -> Iterator[None]:
    """Closed streams lead nowhere, and text that cannot be written does not change the exit status."""
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:  # It takes the lowest free descriptor, which is the closed one.
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: PTH123, SIM115
    try:
        yield
    finally:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def print_result(text: str) -> None:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    signs = {sign: spelt for sign, spelt in _IN_ASCII.items() if not sign.encode(encoding, "ignore")}
    text = text.translate(str.maketrans(signs)).encode(encoding, "replace").decode(encoding)
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise RunError(f"cannot write to standard output: {error.strerror}.") from error
