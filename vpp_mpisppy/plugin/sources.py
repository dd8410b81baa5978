"""The code and data behind a user's module, so that a run is not resumed after they have changed."""

import ast
import builtins
import contextlib
import hashlib
import importlib.util
import io
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from vpp_mpisppy.model import Model, probability_of
from vpp_mpisppy.model.module import failure_of
from vpp_mpisppy.model.outline import checksums
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.translate import translate

_SCENARIOS_RECORDED = 10
_NOT_THE_USERS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
    *("/proc", "/sys", "/dev", "/etc"),
)

Opened = dict[str, bool]  # whether each file was only read


@contextlib.contextmanager
def watching(opened: Opened) -> Iterator[None]:
    """Note the files that are opened meanwhile. An audit hook would see more, but cannot be removed."""

    def noting(real: Any) -> Any:
        def open_file(*args: Any, **kwargs: Any) -> Any:
            stream = real(*args, **kwargs)
            if args and isinstance(args[0], str | os.PathLike):
                path, mode = os.path.realpath(args[0]), args[1] if args[1:] else kwargs.get("mode", "r")
                opened[path] = opened.get(path, True) and not set(mode) & set("wax+")
            return stream

        return partial(open_file)  # like the built-in, it does not become a method in a class

    # numpy's text readers keep a reference of their own to `open`.
    homes: list[Any] = [builtins, io, *filter(None, [getattr(np.lib, "_datasource", None)])]
    with contextlib.ExitStack() as stack:
        for home in homes:
            stack.callback(setattr, home, "open", home.open)
            home.open = noting(home.open)
        yield


def sources_of(module: ModuleType, opened: Opened, model: Model, count: int) -> dict[str, Any]:
    """The SHA-256 of the user's files, and checksums of some of the first `count` scenarios.

    The checksums show changes that come another way: from a database, a library or the environment.
    """
    sample, scenarios = Sample(0, count), {}

    def record(row: int) -> None:
        (name,) = model.scenario_names(sample, range(row, row + 1))
        scenario = model.scenario(sample, name)
        scenarios[name] = [probability_of(scenario), *checksums(translate(scenario).program).tolist()]

    with watching(opened):
        for row in np.unique(np.linspace(0, count - 1, 1 if model.hook else _SCENARIOS_RECORDED, dtype=int)):
            failure_of(lambda: record(int(row)))  # noqa: B023
    data = [Path(name) for name, only_read in opened.items() if only_read]
    files = {}
    for path in sorted(_code_of(module) | _with_numbered(list(filter(_is_users, data)))):
        if opened.get(str(path), True):
            with contextlib.suppress(OSError), path.open("rb") as stream:
                files[str(path)] = hashlib.file_digest(stream, "sha256").hexdigest()
    return {"files": files, "scenarios": scenarios}


def _is_users(path: Path) -> bool:
    return path.is_file() and not any(path.is_relative_to(Path(home).resolve()) for home in _NOT_THE_USERS)


def _with_numbered(paths: list[Path]) -> set[Path]:
    """Scenario1.dat stands for Scenario2.dat too, which only a later scenario reads."""
    kinds = {(path.parent, re.sub(r"\d+", "0", path.name)) for path in paths}
    found = set(paths)
    for folder in {folder for folder, _ in kinds}:
        with contextlib.suppress(OSError):
            found |= {p for p in folder.iterdir() if (folder, re.sub(r"\d+", "0", p.name)) in kinds}
    return found


def _code_of(module: ModuleType) -> set[Path]:
    """Its file, and those of the user's own that it imports, however indirectly."""
    found: set[Path] = set()
    waiting: list[Any] = [module]
    while waiting:
        path = Path(getattr(current := waiting.pop(), "__file__", None) or "").resolve()
        if path not in found and _is_users(path):
            found.add(path)
            waiting += [value for value in vars(current).values() if isinstance(value, ModuleType)]
            with contextlib.suppress(OSError, SyntaxError, ValueError, ImportError):
                waiting += map(sys.modules.get, _imports(path, current.__package__))
    return found


def _imports(path: Path, package: str | None) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
