"""Imports a user's mpi-sppy model module, and gives it its options."""

import argparse
import ast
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
from weakref import WeakKeyDictionary

from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.model.module import failure_of, title_of
from vpp_mpisppy.plugin.hooks import CALLBACKS, refuse_hooks
from vpp_mpisppy.plugin.sources import Opened, watching
from vpp_mpisppy.quiet_mpisppy import config

_NUMBERED = re.compile(r"(.*?)(\d+)")
# argparse takes -1e-3 and -1,2 for options.
_NEGATIVE_NUMBER = re.compile(r"-\.?\d|-inf")
_OPENED: WeakKeyDictionary[ModuleType, Opened] = WeakKeyDictionary()


def import_model(name: FilePath | ModuleType) -> Any:
    """`name` is an import name or a path, with or without `.py`."""
    opened: Opened = {}
    with watching(opened):
        module = name if isinstance(name, ModuleType) else _import(str(name))
    opened_by(module).update(opened)
    if not hasattr(module, "get_mpisppy_helper_object"):
        _require_creator(module)
    return module


def opened_by(module: ModuleType) -> Opened:
    """The files that it was seen to open. They are kept, since a module is imported only once."""
    return _OPENED.setdefault(module, {})


def _require_creator(module: Any) -> None:
    if not hasattr(module, "scenario_creator"):
        raise InputError(
            f"{title_of(module)} is not an mpi-sppy model module. Define scenario_creator in it."
        )


def model_in(module: Any, cfg: Any) -> Any:
    """mpi-sppy lets a module hand over an object that has the functions."""
    if hasattr(module, "get_mpisppy_helper_object"):
        _require_creator(module := module.get_mpisppy_helper_object(cfg))
    refuse_hooks(module, cfg)
    if not (hasattr(module, "scenario_names_creator") and hasattr(module, "kw_creator")):
        (module := _Completed(module, cfg)).try_out(cfg)
    return module


class _Completed:
    """A module that lacks `scenario_names_creator` or `kw_creator`. Options stand in for them."""

    def __init__(self, module: Any, cfg: Any) -> None:
        self.__name__, self._module = title_of(module), module
        self._first = cfg.get("first_scenario") or "scen0"
        self.scenario_names_creator = getattr(module, "scenario_names_creator", self._names)
        self.kw_creator = getattr(module, "kw_creator", self._keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)

    def _names(self, num_scens: int, start: int | None = None) -> list[str]:
        if not (parts := _NUMBERED.fullmatch(self._first)):
            raise InputError(
                f"--first-scenario is {self._first!r}. Give a name that ends in a number: Scen1."
            )
        first = int(parts[2]) + (start or 0)
        return [f"{parts[1]}{number:0{len(parts[2])}}" for number in range(first, first + num_scens)]

    def _keywords(self, cfg: Any) -> dict[str, Any]:
        return dict(map(_keyword, cfg.get("scenario_kwargs") or ()))

    def try_out(self, cfg: Any) -> None:
        """The stand-ins are guesses until the module has made a scenario with them."""
        sized = cfg.get("num_scens") or own_count(self, cfg()) or 1
        try:
            keywords = keywords_for(self, cfg, sized, drawn=False)
        except RunError:
            raise
        except Exception:
            return  # the fault of its own kw_creator, which is reported where the size is known
        name = self.scenario_names_creator(1)[0]
        if error := failure_of(lambda: self._module.scenario_creator(name, **keywords)):
            cures = {
                "scenario_names_creator": "the first scenario's name with --first-scenario",
                "kw_creator": "its arguments with --scenario-kwargs NAME=VALUE",
            }
            wanted = {hook: cure for hook, cure in cures.items() if not hasattr(self._module, hook)}
            raise InputError(
                f"{self.__name__}: scenario_creator cannot make '{name}' ({error!r}). Give "
                f"{' and '.join(wanted.values())}, or define {' and '.join(wanted)}."
            ) from error


def _keyword(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--scenario-kwargs has {text!r}. Give each argument as NAME=VALUE.")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def _import(name: str) -> ModuleType:
    path = Path(name if name.endswith(".py") else f"{name}.py")
    try:
        if path.is_file():
            return _import_file(path.resolve())
        if name.endswith(".py") or not all(part.isidentifier() for part in name.split(".")):
            raise InputError(
                f"Problem.module_name: there is no file {path}. Give a .py path or an import name."
            )
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"Problem(module_name={name!r}): {error}. "
            "Give a .py path or an import name, and install what it imports."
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
        _add_stand_ins(module, self.cfg)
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


def _add_stand_ins(module: Any, cfg: Any) -> None:
    """Options for what the module lacks, or has and cannot be used. A helper object is not known yet."""
    unknown = hasattr(module, "get_mpisppy_helper_object")
    if not hasattr(module, "scenario_names_creator"):
        cfg.add_to_config(
            "first_scenario", "the first scenario's name; the others count on (scen0)", str, None
        )
    if not hasattr(module, "kw_creator"):
        text = "arguments of scenario_creator, as NAME=VALUE"
        cfg.add_to_config("scenario_kwargs", text, list, None, argparse_args={"nargs": "+"})
    if unknown or any(hasattr(module, name) for name in CALLBACKS):
        cfg.add_to_config("ignore_callbacks", f"plan without {' and '.join(CALLBACKS)}", bool, False)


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
