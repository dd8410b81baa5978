"""From a command line to the arguments of a job."""

import argparse
import difflib
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

from vpp_mpisppy.cli import options
from vpp_mpisppy.cli.commands import COMMANDS, MODEL, PLANT_GROUPS, Groups
from vpp_mpisppy.cli.flags import flag
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.paper.design import Study

# These mean to a module what they mean to us.
_STOCK_FLAGS = {"--num-scens", "--solver-name", *(flag(option.name) for option in options.STOCK_CVAR)}


class Parser(argparse.ArgumentParser):
    """It keeps only the options that were given, and raises where argparse would exit."""

    def __init__(self, command: str, groups: Groups) -> None:
        self._command, about = command, COMMANDS[command]
        super().__init__(
            f"vpp-mpisppy {command}",
            usage="%(prog)s [options]",
            description=about.purpose,
            epilog="examples:\n" + "\n".join(f"  vpp-mpisppy {command} {e}" for e in about.examples),
            formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, max_help_position=32),
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for title, members in groups.items():
            group = self.add_argument_group(title)
            for option in members:
                how: dict[str, Any] = {"metavar": option.metavar, "type": option.type, **option.more}
                how = how if option.metavar else {"action": "store_true"}
                group.add_argument(flag(option.name), help=option.help.replace("%", "%%"), **how)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def given(self, arguments: Sequence[str], further_flags: Sequence[str] = ()) -> dict[str, Any]:
        """The options by name. An unknown one is refused with a hint, which may be one of `further_flags`."""
        given, unknown = self.parse_known_args(arguments)
        if unknown:
            name = unknown[0].partition("=")[0]
            takers = [command for command in COMMANDS if name in _flags_of(command)]
            if takers and self._command not in takers:
                self.error(f"{name} is an option of {', '.join(takers)}, and not of {self._command}")
            if name in ("-n", "-np"):
                self.error(f"{name} is an option of the launcher: `mpiexec {name} RANKS {self.prog}`")
            near = difflib.get_close_matches(name, [*self._option_string_actions, *further_flags], n=1)
            self.error(f"unknown option {name}" + (f" (the nearest is {near[0]})" if near else ""))
        return vars(given)


def _flags_of(command: str) -> set[str]:
    return {flag(option.name) for group in COMMANDS[command].groups.values() for option in group}


def parse(command: str, arguments: Sequence[str]) -> dict[str, Any]:
    """The options that were given, by name."""
    groups = COMMANDS[command].groups
    takes_module = options.OTHER_MODELS[0] in groups.get(MODEL, ())
    if takes_module and any(argument.partition("=")[0] == "--module-name" for argument in arguments):
        return _parse_beside_module(command, arguments)
    return Parser(command, groups).given(arguments)


def _parse_beside_module(command: str, arguments: Sequence[str]) -> dict[str, Any]:
    """The plant's option names are free for the module. Any other name that we share goes to both.

    With a `--` on the line, the module has all that follows it, and no shared name from before it.
    """
    from vpp_mpisppy.plugin.modules import ModuleOptions, import_model

    groups = {title: g for title, g in COMMANDS[command].groups.items() if title not in PLANT_GROUPS}
    if any(word.partition("=")[0] == "--xhat" for word in arguments):
        groups["hints, for a plan's file"] = tuple(o for o in options.FILE_HINTS if o.name == "decimal")
    parser = Parser(command, groups | {MODEL: options.OTHER_MODELS[:2]})
    end = arguments.index("--") if "--" in arguments else len(arguments)
    chunks = _by_option(arguments[:end])
    naming = Parser(command, {MODEL: options.OTHER_MODELS[:1]})
    named, _ = naming.parse_known_args([word for word in arguments if word not in ("--", "-h", "--help")])
    module = ModuleOptions(import_model(named.module_name))
    if {"-h", "--help"} & set(arguments):
        parser.epilog = f"the module's own {module.help()}"
        parser.parse_args(["--help"])
    ours, theirs = [], []
    for name, words in chunks:
        is_ours = name in parser._option_string_actions or name not in module.flags
        is_theirs = name in module.flags and (not is_ours or name in _STOCK_FLAGS or "--" not in arguments)
        if is_ours and is_theirs and name not in _STOCK_FLAGS:
            log.warning(
                f"{name} is an option of the module too, so it goes to both. To keep them apart, end the "
                "line with `--` and the module's options."
            )
        ours += words * is_ours
        theirs += words * is_theirs
    return parser.given(ours, module.flags) | {"module_args": [*theirs, *arguments[end + 1 :]]}


def _by_option(arguments: Sequence[str]) -> list[tuple[str, list[str]]]:
    """Each option's name, and its words: itself and its values."""
    chunks: list[tuple[str, list[str]]] = []
    for word in arguments:
        if word.startswith("--") or not chunks:
            chunks.append((word.partition("=")[0], []))
        chunks[-1][1].append(word)
    return chunks


def take(kind: type, given: dict[str, Any]) -> dict[str, Any]:
    """Remove and return the options that are fields of this dataclass."""
    return {field.name: given.pop(field.name) for field in fields(kind) if field.name in given}


def job_arguments(
    command: str, given: dict[str, Any]
) -> tuple[tuple[Problem, Settings, Output], dict[str, Any]]:
    """What every job takes, and the options left for this one."""
    is_study = options.STUDY_DESIGN in COMMANDS[command].groups.values()
    given = (_with_study if is_study else _with_stock_cvar)(dict(given))
    given["slopes"] = options.slopes_in(given.pop("slope", ()))
    given |= {"operated": False} if given.pop("no_operated", False) else {}
    problem = Problem(data=Data(**take(Data, given)), **take(Problem, given))
    return (problem, Settings(**take(Settings, given)), Output(**take(Output, given))), given


def _with_study(given: dict[str, Any]) -> dict[str, Any]:
    design = {option.name: given.pop(option.name) for option in options.STUDY_DESIGN if option.name in given}
    if "case" in given:
        Problem(case=given["case"][0], plant=given.get("plant"))  # refuses both at once
        design["cases"] = given.pop("case")
    full = Study.quick() if design.pop("quick", False) else Study()
    return given | {"study": full.narrowed(**design)}


def _with_stock_cvar(given: dict[str, Any]) -> dict[str, Any]:
    stock = {option.name: given.pop(option.name) for option in options.STOCK_CVAR if option.name in given}
    if given.get("risk") == "robust" and (stock or "beta" in given):
        raise InputError("--risk robust, --beta and --cvar each set the objective. Give one of them.")
    if not stock:
        return given
    if "beta" in given and {"cvar_weight", "cvar_mean_weight"} & stock.keys():
        raise InputError(
            "--beta and mpi-sppy's --cvar weights each set the objective. Give one or the other."
        )
    if "alpha" in given and "cvar_alpha" in stock:
        raise InputError("--alpha and --cvar-alpha each set the CVaR's level. Give one or the other.")
    if "beta" in given:
        return {"alpha": stock.get("cvar_alpha", 0.95)} | given
    if "cvar" not in stock:
        raise InputError(
            f"{flag(next(iter(stock)))} has no effect without --cvar. Add it, or use --beta and --alpha."
        )
    weights = {"mean_weight": stock.get("cvar_mean_weight", 1.0), "beta": stock.get("cvar_weight", 1.0)}
    return weights | {"alpha": stock.get("cvar_alpha", 0.95)} | given
