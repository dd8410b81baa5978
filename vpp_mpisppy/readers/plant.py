"""Plant files: TOML in, a checked plant out."""

import difflib
import re
import tomllib
from importlib import resources
from typing import Any, get_args

from pydantic import ValidationError

from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.asset import MOST_LISTED
from vpp_mpisppy.plant.portfolio import KINDS, Plant, label
from vpp_mpisppy.readers.text import LEGACY, decode, read_bytes, warn_of_legacy

MOST_CHARACTERS = 2_000_000
MOST_ASSETS = 500
MOST_THERMAL_UNITS = 50
_MOST_FAULTS = 6
_MOST_ERRORS_READ = 200
_WANTED = {
    "float_type": "a number, without quotes and with a decimal point",
    "finite_number": "a finite number",
    "int_type": "a whole number, without quotes",
    "bool_type": "true or false, without quotes",
    "string_type": "a text in quotes",
    "tuple_type": "a list such as [1, 2, 3]",
    "too_long": f"a list of at most {MOST_LISTED:,} values",
}


def packaged_plant(name: str) -> str:
    return (resources.files("vpp_mpisppy.plant") / "cases" / f"{name}.toml").read_text(encoding="utf-8")


def paper_case(number: int) -> Plant:
    if number not in (1, 2):
        raise InputError(f"The paper has no case {number}. Use --case 1 or --case 2.")
    return parse_plant(packaged_plant(f"case{number}"), f"Case {number}")


def read_plant(path: FilePath) -> Plant:
    text, encoding = decode(read_bytes(path), path)
    if encoding == LEGACY:
        _check_code_page(text, path)
        warn_of_legacy(text, path)
    return parse_plant(text, str(path))


def _check_code_page(text: str, path: FilePath) -> None:
    """In Shift-JIS, GBK and Big5 the second byte of a character may be that of a backslash."""
    if split := re.search(r'(?m)^[^#"\n]*+"[^"\n]*[^\x00-\x7f]\\', text):
        line = text.count("\n", 0, split.start()) + 1
        raise InputError(
            f"{path} is not UTF-8, and line {line} cannot be read as {LEGACY} either: its encoding may be "
            "Shift-JIS, GBK or Big5. Save it as UTF-8."
        )


def parse_plant(text: str, origin: str) -> Plant:
    tables = _tables(text.replace("\xa0", " "), origin)  # text pasted from a web page has no-break spaces
    _check_format_and_size(tables, origin)
    try:
        plant = Plant.model_validate(tables)
    except ValidationError as error:
        faults = _faults(error.errors()[:_MOST_ERRORS_READ], tables)
        more = ["there are more faults than these."] * (len(faults) > _MOST_FAULTS)
        raise InputError("\n".join(f"{origin}: {fault}" for fault in faults[:_MOST_FAULTS] + more)) from None
    if not plant.assets:
        kinds = ", ".join(f"[[{kind}]]" for kind in KINDS)
        log.warning(f"{origin} holds no asset, so it earns nothing. Add one of {kinds}.")
    return plant


def _tables(text: str, origin: str) -> dict[str, Any]:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{origin} is over the limit of {MOST_CHARACTERS:,} characters for a plant file.")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        raise InputError(
            f"{origin} is not valid TOML: {error}{line and f': {line!r:.80}'}. Write each `key = value` "
            "once, with straight quotes around texts, and numbers with a decimal point and no unit. "
            "`vpp-mpisppy new-plant` writes a file to start from."
        ) from None
    _refuse_decimal_commas(text, origin)
    return tables


def _refuse_decimal_commas(text: str, origin: str) -> None:
    """TOML reads [54,77, 59,77] as four numbers."""
    bare = re.sub(r"#.*", "", text)
    for match in re.finditer(r"(?<!\w)(\w+)[ \t]*=[ \t]*\[([^\[\]{}]*)\]", bare):
        items = re.split(r",\s+", match[2].strip().rstrip(","))
        joined = [item for item in items if "," in item]
        if len(items) > 1 and joined and all(re.fullmatch(r"[-+]?\d+,\d+", item) for item in joined):
            line = bare.count("\n", 0, match.start()) + 1
            raise InputError(
                f"{origin}, line {line}: {joined[0]} in {match[1]} may be one number or two. Write a "
                "decimal point and no thousands mark, or put a space after each comma."
            )


def _check_format_and_size(tables: dict[str, Any], origin: str) -> None:
    if (given := tables.get("format", 1)) != 1 or isinstance(given, bool):
        newer = isinstance(given, int) and given > 1
        cure = "Upgrade vpp-mpisppy." if newer else "Write `format = 1`."
        raise InputError(f"{origin}: format is {given!r:.60}, and this release reads format 1. {cure}")
    count = {kind: len(tables[kind]) for kind in KINDS if isinstance(tables.get(kind), list)}
    for what, found, most in (
        ("thermal units", count.get("thermal", 0), MOST_THERMAL_UNITS),
        ("assets", sum(count.values()), MOST_ASSETS),
    ):
        if found > most:
            raise InputError(f"{origin} has {found:,} {what}, and the limit is {most}. Merge similar ones.")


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


def _keys_of(table: str) -> list[str]:
    """The top of the file is the table ""."""
    return list((get_args(Plant.model_fields[table].annotation)[0] if table else Plant).model_fields)


def _nearest_key(location: tuple[Any, ...]) -> str:
    keys = _keys_of(location[0] if len(location) > 1 else "")
    return difflib.get_close_matches(location[-1].lower()[:60], keys, n=1, cutoff=0.0)[0]


def _unknown_key(location: tuple[Any, ...]) -> str:
    """A key of another table most often means that a heading was left out."""
    homes = {"above the first heading": "", "under the heading [grid]": "grid"}
    homes |= {f"under the heading [[{kind}]]": kind for kind in KINDS}
    home = next(
        (f" This one belongs {at}." for at, table in homes.items() if location[-1] in _keys_of(table)), ""
    )
    return f"unknown key {location[-1]!r:.60}. The nearest valid name is {_nearest_key(location)}.{home}"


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
        return place + _unknown_key(location)
    if kind == "missing":
        return f"{place}{keys[0]} is missing. Add the line `{keys[0]} = ...`."
    if location == ("grid",):
        return "a plant has one grid connection. Begin it with the line [grid], in single brackets."
    if not keys or (len(location) == 1 and keys[0] in KINDS):
        return f"begin each {location[0]} asset with the line [[{location[0]}]], in double brackets."
    what = f"value {keys[1] + 1} of {keys[0]}" if len(keys) > 1 else keys[0]
    wanted = _WANTED.get(kind) or error["msg"].removeprefix("Input should be ").removeprefix(
        "String should have "
    )
    return f"{place}{what} is {given!r:.60}. Make it {wanted}."
