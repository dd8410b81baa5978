"""From a command line to the arguments of a job."""

import argparse
import difflib
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

from vpp_mpisppy.cli import options
from vpp_mpisppy.cli.commands import COMMANDS, MODEL, PLANT_GROUPS, Groups
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.options import Output, Problem, Settings, flag


class Parser(argparse.ArgumentParser):
    """It keeps only the options that were given, and raises where argparse would exit."""

    def __init__(self, command: str, groups: Groups) -> None:
        about = COMMANDS[command]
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

    def refuse_unknown(self, unknown: Sequence[str], further_flags: Sequence[str] = ()) -> None:
        if unknown:
            name = unknown[0].partition("=")[0]
            near = difflib.get_close_matches(name, [*self._option_string_actions, *further_flags], n=1)
            self.error(f"unknown option {name}" + (f" (the nearest is {near[0]})" if near else ""))


def parse(command: str, arguments: Sequence[str]) -> dict[str, Any]:
    """The options that were given, by name."""
    groups = COMMANDS[command].groups
    takes_module = options.OTHER_MODELS[0] in groups.get(MODEL, ())
    if takes_module and any(argument.partition("=")[0] == "--module-name" for argument in arguments):
        return _parse_beside_module(command, arguments)
    parser = Parser(command, groups)
    given, unknown = parser.parse_known_args(arguments)
    parser.refuse_unknown(unknown)
    return vars(given)


def _parse_beside_module(command: str, arguments: Sequence[str]) -> dict[str, Any]:
    """The plant's option names are free for the module. Any other name that we share goes to both."""
    from vpp_mpisppy.jobs.modules import ModuleOptions, import_model

    groups = {title: g for title, g in COMMANDS[command].groups.items() if title not in PLANT_GROUPS}
    parser = Parser(command, groups | {MODEL: options.OTHER_MODELS[:1]})
    asks_help = bool({"-h", "--help"} & set(arguments))
    given, unknown = parser.parse_known_args([a for a in arguments if a not in ("-h", "--help")])
    module = ModuleOptions(import_model(given.module_name))
    if asks_help:
        parser.epilog = f"the module's own {module.parser.format_help().partition(chr(10) * 2)[2]}"
        parser.parse_args(["--help"])
    module_args = module.known(arguments)
    parser.refuse_unknown(
        [a for a in unknown if a not in module_args], list(module.parser._option_string_actions)
    )
    for name in vars(given):
        if name not in ("num_scens", "solver_name") and flag(name) in {
            a.partition("=")[0] for a in module_args
        }:
            log.warning(f"{flag(name)} is an option of the module too, so both of us take its value.")
    return vars(given) | {"module_args": module_args}


def take(kind: type, given: dict[str, Any]) -> dict[str, Any]:
    """Remove and return the options that are fields of this dataclass."""
    return {field.name: given.pop(field.name) for field in fields(kind) if field.name in given}


def job_arguments(given: dict[str, Any]) -> tuple[tuple[Problem, Settings, Output], dict[str, Any]]:
    """What every job takes, and the options left for this one."""
    given = _with_stock_cvar(dict(given))
    problem = Problem(data=Data(**take(Data, given)), **take(Problem, given))
    return (problem, Settings(**take(Settings, given)), Output(**take(Output, given))), given


def _with_stock_cvar(given: dict[str, Any]) -> dict[str, Any]:
    stock = {option.name: given.pop(option.name) for option in options.STOCK_CVAR if option.name in given}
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
