"""Plant files: TOML in, a checked plant out."""

import difflib
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.grid import Grid
from vpp_mpisppy.plant.portfolio import KINDS, Plant, label
from vpp_mpisppy.readers.text import read_text

_MOST_FAULTS = 6
_WANTED = {
    "float_type": "a number, without quotes and with a decimal point",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false, without quotes",
    "string_type": "a text in quotes",
    "tuple_type": "a list such as [1, 2, 3]",
}


def packaged_plant(name: str) -> str:
    return (resources.files("vpp_mpisppy.plant") / "cases" / f"{name}.toml").read_text(encoding="utf-8")


def paper_case(number: int) -> Plant:
    if number not in (1, 2):
        raise InputError(f"The paper has no case {number}. Use --case 1 or --case 2.")
    return parse_plant(packaged_plant(f"case{number}"), f"Case {number}")


def read_plant(path: FilePath) -> Plant:
    return parse_plant(read_text(Path(path)), str(path))


def parse_plant(text: str, origin: str) -> Plant:
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{origin} is not valid TOML: {error}. Write `key = value`, with straight quotes around texts "
            "and a decimal point in numbers. `vpp-mpisppy new-plant` writes a file to start from."
        ) from None
    try:
        plant = Plant.model_validate(tables)
    except ValidationError as error:
        faults = _faults(error.errors(), tables)
        more = [f"and {len(faults) - _MOST_FAULTS} more faults"] * (len(faults) > _MOST_FAULTS)
        raise InputError("\n".join(f"{origin}: {fault}" for fault in faults[:_MOST_FAULTS] + more)) from None
    if not plant.assets:
        log.warning(
            f"{origin} holds no asset, so it earns nothing. Add one of {', '.join(f'[[{kind}]]' for kind in KINDS)}."
        )
    return plant


def check_horizon(plant: Plant, hours: int, origin: str) -> None:
    """Refuse, before any solve, a plant that cannot run for this many hours."""
    place = ""
    try:
        for place, asset in plant.labelled.items():  # noqa: B007
            asset.check_horizon(hours)
        if plant.grid is not None:
            place = "[grid]"
            plant.grid.check_must_run(plant.labelled, hours)
            plant.grid.check_imports(plant.labelled, hours)
    except ValueError as error:
        raise InputError(f"{origin}: {place}: {error}") from None


def _faults(errors: list[Any], tables: dict[str, Any]) -> list[str]:
    """A misspelt key is also a missing one, and is told once."""
    meant = {
        (*error["loc"][:-1], _nearest_key(error["loc"]))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    return [_fault(e, tables) for e in errors if not (e["type"] == "missing" and e["loc"] in meant)]


def _nearest_key(location: tuple[Any, ...]) -> str:
    table: Any = Plant
    if len(location) > 1:
        table = Grid if location[0] == "grid" else get_args(Plant.model_fields[location[0]].annotation)[0]
    return difflib.get_close_matches(location[-1].lower(), table.model_fields, n=1, cutoff=0.0)[0]


def _fault(error: Any, tables: dict[str, Any]) -> str:
    location, kind, given = error["loc"], error["type"], error["input"]
    place, keys = "", location
    if location[0] in KINDS and len(location) > 1:
        table = tables[location[0]][location[1]]
        name = table.get("name") if isinstance(table, dict) else None
        place, keys = label(location[0], location[1] + 1, name) + ": ", location[2:]
    elif location[0] == "grid" and len(location) > 1:
        place, keys = "[grid]: ", location[1:]
    if kind == "value_error":
        return place + str(error["ctx"]["error"])
    if kind == "extra_forbidden":
        return f"{place}unknown key {keys[0]!r}. The nearest valid name is {_nearest_key(location)}."
    if kind == "missing":
        return f"{place}{keys[0]} is missing. Add the line `{keys[0]} = ...`."
    if location == ("format",):
        return f"format is {given!r}, and this release reads format 1. Upgrade vpp-mpisppy."
    if location == ("grid",):
        return "a plant has one grid connection. Begin it with the line [grid], in single brackets."
    if not keys or keys[0] in KINDS:
        return f"begin each {location[0]} asset with the line [[{location[0]}]], in double brackets."
    what = f"value {keys[1] + 1} of {keys[0]}" if len(keys) > 1 else keys[0]
    wanted = _WANTED.get(kind) or error["msg"].removeprefix("Input should be ").removeprefix(
        "String should have "
    )
    return f"{place}{what} is {given!r:.60}. Make it {wanted}."
