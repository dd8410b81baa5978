"""Files that are either complete or absent."""

import contextlib
import errno
import os
import secrets
from pathlib import Path

from vpp_mpisppy.errors import InputError, RunError

_PARTIAL = ".vpp-partial"


def write_atomically(path: Path, data: bytes | str, *, durable: bool = True) -> None:
    """Replace `path` in one step. `durable` also waits for the disk, which guards against a power cut."""
    partial = path.with_name(f".{secrets.token_hex(8)}{_PARTIAL}")
    try:
        with partial.open("xb") as file:
            file.write(data.encode() if isinstance(data, str) else data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def remove_partial_files(folder: Path) -> None:
    """Clear up after a writer that was killed."""
    for path in folder.glob(f".*{_PARTIAL}"):
        path.unlink(missing_ok=True)


def write_error(path: Path | str, error: OSError) -> RunError:
    cause = f"cannot write {path}: {error.strerror or error}."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return RunError(
            f"{cause} Free some space and run again with Output(resume=True), or choose another Output.out."
        )
    kind = RunError if error.errno in (errno.EIO, errno.ESTALE) else InputError
    return kind(f"{cause} Choose an Output.out folder that you can write to.")
