"""Finished tasks on disk, one file each, so that a kill at any moment costs only the tasks in hand."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vpp_mpisppy.errors import log
from vpp_mpisppy.runs import codec
from vpp_mpisppy.runs.files import write_atomically
from vpp_mpisppy.runs.identity import IDENTITY_FILE, Identity, check_identity, has_other_scenarios

_FOLDER = "vpp-checkpoint"
_SUFFIX = ".task"
_NAME_LENGTH = 32


class Checkpoint:
    """Task key to result, for the run in the folder `out`. `RunFolder` makes it and checks its identity.

    A file's name holds the version of the scenario model, so that tasks of two versions never mix.
    """

    def __init__(self, out: Path, identity: Identity) -> None:
        self.path = out / _FOLDER
        self.identity, self.identity_file = identity, self.path / IDENTITY_FILE
        self._sources = [self.path]
        self._suffix = f".v{identity.scenario_model}{_SUFFIX}" if identity.scenario_model else _SUFFIX

    def include(self, out: Path) -> int:
        """Also read the tasks of the run in `out`, which must have the same identity. Returns how many."""
        other = Checkpoint(out, self.identity)
        if other.has_tasks():
            check_identity(other.path, self.identity, f"To do without it, move {out} away.")
            self._sources.append(other.path)
            if has_other_scenarios(other.path, self.identity):
                log.warning(
                    f"The tasks saved in {out} belong to an earlier scenario model, so they are done again."
                )
        return other.count()

    def save(self, key: str, result: Any) -> None:
        body = codec.encode([key, result]).encode()
        # Waiting for the disk would cost more than a quick task. The digest finds what a power cut damaged.
        write_atomically(self.path / self._file_name(key), _digest(body) + b"\n" + body, durable=False)

    def load(self, keys: Iterable[str]) -> dict[str, Any]:
        """The results of those of `keys` that are finished."""
        names = {self._file_name(key) for key in keys}
        results: dict[str, Any] = {}
        for folder in self._sources:
            for path in _task_files(folder):
                if path.name in names and (entry := _read(path)):
                    results[entry[0]] = entry[1]
                    names.remove(path.name)
        return results

    def count(self) -> int:
        """The number of tasks saved in this run's own folder, of its own scenario model."""
        return sum(path.name[_NAME_LENGTH:] == self._suffix for path in _task_files(self.path))

    def has_tasks(self) -> bool:
        """Of any scenario model."""
        return bool(_task_files(self.path))

    def clear(self) -> None:
        for path in _task_files(self.path):
            path.unlink()

    def _file_name(self, key: str) -> str:
        return _digest(key.encode(errors="backslashreplace"))[:_NAME_LENGTH].decode() + self._suffix


def _task_files(folder: Path) -> list[Path]:
    return list(folder.glob(f"*{_SUFFIX}"))


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def _read(path: Path) -> list[Any] | None:
    try:
        digest, _, body = path.read_bytes().partition(b"\n")
    except OSError as error:
        log.warning("%s cannot be read (%s), so its task will be done again", path, error.strerror)
        return None
    if digest != _digest(body):
        log.warning("%s is damaged, so its task will be done again", path)
        return None
    return codec.decode(body)
