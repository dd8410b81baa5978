"""Imports a user's mpi-sppy model module, and gives it its options."""

import argparse
import contextlib
import importlib
import importlib.util
import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.quiet_mpisppy import config

_CONTRACT = ("scenario_creator", "scenario_names_creator", "kw_creator")
# argparse takes -1e-3 and -1,2 for options.
_NEGATIVE_NUMBER = re.compile(r"-\.?\d|-inf")


def import_model(name: FilePath | ModuleType) -> Any:
    """`name` is an import name or a path, with or without `.py`."""
    module = name if isinstance(name, ModuleType) else _import(str(name))
    if not hasattr(module, "get_mpisppy_helper_object") and (
        missing := [function for function in _CONTRACT if not hasattr(module, function)]
    ):
        raise InputError(
            f"{module.__name__} is not an mpi-sppy model module. Define {', '.join(missing)} in it."
        )
    return module


def model_in(module: Any, cfg: Any) -> Any:
    """mpi-sppy lets a module hand over an object that has the functions."""
    return module.get_mpisppy_helper_object(cfg) if hasattr(module, "get_mpisppy_helper_object") else module


def _import(name: str) -> ModuleType:
    path = Path(name if name.endswith(".py") else f"{name}.py")
    try:
        if path.is_file():
            return _import_file(path.resolve())
        if name.endswith(".py") or not all(part.isidentifier() for part in name.split(".")):
            raise InputError(f"--module-name: there is no file {path}. Give a .py path or an import name.")
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"--module-name {name}: {error}. Give a .py path or an import name, and install what it imports."
        ) from None
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}. Mend the module.") from None


def _import_file(path: Path) -> ModuleType:
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    loaded = sys.modules.get(path.stem)
    if loaded is not None and Path(getattr(loaded, "__file__", None) or "").resolve() == path:
        return loaded
    name = path.stem if loaded is None else f"{path.stem}_model"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


class ModuleOptions:
    """The options that a module declares in its `inparser_adder`."""

    def __init__(self, module: Any) -> None:
        self.cfg = config.Config()
        if hasattr(module, "inparser_adder"):
            module.inparser_adder(self.cfg)
        self.parser = _Parser(module.__name__, add_help=False, allow_abbrev=False, conflict_handler="resolve")
        self.parser._negative_number_matcher = _NEGATIVE_NUMBER
        self.cfg.initialize_argparse(self.parser)
        for action in self.parser._actions:
            action.required &= "--num-scens" not in action.option_strings
            action.help = re.sub(r"(?<!%)%(?![%(])", "%%", action.help or "")

    @property
    def flags(self) -> list[str]:
        return list(self.parser._option_string_actions)

    def help(self) -> str:
        return self.parser.format_help().partition("\n\n")[2] or "options: none"

    def parse(self, arguments: Sequence[str]) -> Any:
        try:
            self.cfg.import_argparse(self.parser.parse_args(arguments))
        except ValueError as error:
            self.parser.error(" ".join(str(error).split()))
        return self.cfg


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        options = ", ".join(self._option_string_actions) or "none"
        raise InputError(f"{self.prog}: {message}. The module's own options are: {options}.")


def keywords_for(module: Any, cfg: Any, num_scens: int, *, drawn: bool) -> dict[str, Any]:
    """The module is told the size of the sample at hand and, as by mpi-sppy's MMW, if it is one of many."""
    sized = cfg()
    sized.quick_assign("num_scens", int, num_scens)
    if drawn:
        sized.quick_assign("_mpisppy_probability", float, 1 / num_scens)
    return dict(module.kw_creator(sized))


def own_count(module: Any, cfg: Any) -> int | None:
    """How many scenarios mpi-sppy's generic driver would take without --num-scens, if it would run at all."""
    if cfg.get("branching_factors"):
        return math.prod(cfg.branching_factors)
    # A module that needs the number fails here in its own way. Any other fault recurs once it has one.
    with contextlib.suppress(Exception):
        module.kw_creator(cfg)
        return cfg.get("num_scens") or len(module.scenario_names_creator(None))
    return None
