"""Plant files: TOML in, a checked plant out."""

import re
import tomllib
from collections.abc import Iterator
from importlib import metadata, resources
from typing import Any

from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.plant.markets.grid import Grid
from vpp_mpisppy.plant.portfolio import ENTRY_POINTS, FORMAT, KINDS, TOP_KEYS, Plant, installed_kind, label
from vpp_mpisppy.readers.text import LEGACY, decode, read_bytes, warn_of_legacy
from vpp_mpisppy.validation import KeysError, Validated, unknown_key

MOST_CHARACTERS = 2_000_000
MOST_ASSETS = 500


def packaged_plant(name: str) -> str:
    return (resources.files("vpp_mpisppy.plant") / "cases" / f"{name}.toml").read_text(encoding="utf-8")


def paper_case(number: int) -> Plant:
    if number not in (1, 2):
        raise InputError(f"The paper has no case {number}. Use Problem(case=1) or Problem(case=2).")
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
    plant = plant_of(tables, origin)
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
    if (given := tables.get("format", 1)) != FORMAT or isinstance(given, bool):
        newer = isinstance(given, int) and given > 1
        cure = "Upgrade vpp-mpisppy." if newer else "Write `format = 1`."
        raise InputError(f"{origin}: format is {given!r:.60}, and this release reads format 1. {cure}")
    if (found := sum(len(listed) for listed in tables.values() if isinstance(listed, list))) > MOST_ASSETS:
        raise InputError(
            f"{origin} has {found:,} assets, and the limit is {MOST_ASSETS}. Merge similar ones."
        )


def plant_of(tables: dict[str, Any], origin: str = "The plant") -> Plant:
    made: list[Any] = []
    try:
        if faults := list(_make(tables, made)):
            raise KeysError(origin, [(text + _home_of(key), key) for text, key in faults])
        grid = next((table for table in made if isinstance(table, Grid)), None)
        assets = [table for table in made if table is not grid]
        return Plant(assets, grid=grid, name=tables.get("name", ""), state_time=tables.get("state_time"))
    except InputError as error:
        raise InputError(str(error) if isinstance(error, KeysError) else f"{origin}: {error}") from None


def _make(tables: dict[str, Any], made: list[Any]) -> Iterator[tuple[str, str | None]]:
    """Adds each table's object to `made`, and yields the faults of those that give none."""

    def make(cls: type[Validated], keys: dict[str, Any], place: str) -> Iterator[tuple[str, str | None]]:
        try:
            made.append(cls(**keys))
        except KeysError as error:
            yield from ((f"{place}: {text}", key) for text, key in error.faults)

    for kind, listed in tables.items():
        if kind == "grid" and isinstance(listed, dict):
            yield from make(Grid, listed, "[grid]")
        elif kind == "grid" and listed is not None:
            yield "a plant has one grid connection. Begin it with the line [grid], in single brackets.", None
        elif kind in TOP_KEYS:
            continue
        elif (cls := installed_kind(kind)) is None:
            text, _ = unknown_key(kind, [*TOP_KEYS, *KINDS, *metadata.entry_points(group=ENTRY_POINTS).names])
            own = isinstance(listed, list) and listed and isinstance(listed[0], dict)
            yield text + f" A kind of your own needs an entry point in {ENTRY_POINTS}." * bool(own), kind
        elif not isinstance(listed, list) or not all(isinstance(keys, dict) for keys in listed):
            yield f"begin each {kind} asset with the line [[{kind}]], in double brackets.", None
        else:
            for number, keys in enumerate(listed, 1):
                yield from make(cls, keys, label(kind, number, keys.get("name")))


def _home_of(key: str | None) -> str:
    """A key of another table most often means that a heading was left out."""
    homes = {
        "above the first heading": [*TOP_KEYS, *KINDS],
        "under the heading [grid]": list(Grid.model_fields),
    }
    homes |= {f"under the heading [[{kind}]]": list(cls.model_fields) for kind, cls in KINDS.items()}
    return next((f" This one belongs {at}." for at, keys in homes.items() if key in keys), "")
