"""Which columns of a table hold wind speeds, and at which height."""

import re
from dataclasses import replace

import numpy as np

from vpp_mpisppy.data_options import MAX_WIND_HEIGHT_M
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables import titles
from vpp_mpisppy.readers.tables.grid import cells_of
from vpp_mpisppy.readers.tables.numbers import parse_number
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.tables.units import speed_unit, without_speed_unit
from vpp_mpisppy.readers.words import listing, mentions, quoted, quoted_listing, words

_USUAL_HUB_M = 100
_SPEED = (
    r"wind|winds?peed|windgeschwindigkeit|windsnelheid|speed|spd|velocity|velocidade?|viento|vento?|vitesse|vindhastighe[dt]|"
    r"ws|wspd|ff|si"
)
_NO_SPEED = (
    r"dir\w*|\w*richtung|wd|deg\w*|gst|\w*gusts?|boen?|rachas?|[mkg]wh?|power|output|generation|energy|"
    r"production|capacity|factor|share|components?|[uv](?:grd|wnd)|[uvxy] wind|wind [uv]|u|eastward|"
    r"northward|zonal|meridional|vertical|chill|shear|ti|turbulence|count|availability|wave|temp\w*|"
    r"pressure|cloud|price|quality|flag|bft|beaufort|hpa|mbar|\d+ mb|electricity"
)
_OUTPUT = r"[mkg]wh?|\w*power|output|generation|production|electricity|capacity factor"
_HEIGHT_LABEL = (
    r"(?:(?:hub|anemometer|sensor|measurement|measuring|wind|wind speed) height|height above ground|"
    r"(?:naben|mess)hohe|mathojd)(?: m| meters?| metres?| meter over marken)?"
)
_SUMMARY = (
    r"mean|avg|average|median|spread|std\w*|sd|dev|deviation|sigma|min\w*|max\w*|(?:p|q|percentile) \d+|"
    r"quantile"
)
_MEMBER = (
    r"members?|mem|mbr|miembro|mitglied|ens|ensemble|reali[sz]ation|number|scenario|run|control|ctrl|perturbed|"
    r"[cp]f|[emsv]|ge[cp]|gefs|gfs|ecmwf|ifs|icon|eps"
)
_NAMED_MEMBER = r"control|ctrl|cf|gefs|gfs|ecmwf|ifs|icon"
_PAIRS = {
    "u": "v", "ugrd": "vgrd", "uwnd": "vwnd", "uwind": "vwind", "uas": "vas", "eastward": "northward",
    "zonal": "meridional", "x_wind": "y_wind",
}  # fmt: skip
_NO_SURFACE_WIND = r"gusts?|stress|current|hpa|[uv] (?:1000|925|850|700|500)"  # the last are pressure levels
_EASTWARD = re.compile(rf"(?<![a-z/])({'|'.join(_PAIRS)})(?![a-z])", re.IGNORECASE)


def with_components_combined(table: Table) -> Table:
    """With a speed in place of each pair of components, at heights for which the file has no speed."""
    given = {_heights([name])[0] for name in table.names if _is_speed(name)}
    pairs = {
        u: v for u, v in _pairs_in(table).items() if _heights([_speed_name(table.names[u])])[0] not in given
    }
    if not pairs:
        return table
    cells, names = table.cells.copy(), list(table.names)
    for east, north in pairs.items():
        cells[:, east] = cells_of(np.hypot(table.numbers(east, small=True), table.numbers(north, small=True)))
        names[east] = _speed_name(names[east])
    example = " and ".join(quoted(table.names[column]) for column in next(iter(pairs.items())))
    log.info(f"{table.source}: speeds are made of pairs of components, such as {example}.")
    return replace(table, names=names, cells=cells).without(list(pairs.values()))


def speed_columns(
    table: Table, free: list[int], wanted: str | None, height: float | None, minor: frozenset[int]
) -> tuple[list[int], float | None]:
    """One column for each member, or a single one; and their height, if it is known."""
    if wanted:
        columns = _asked_for(table, free, wanted)
        _check_no_output(table, [c for c in columns if mentions(table.names[c], "[mkg]wh?")])
    else:
        columns = _recognised(table, _without_minor(table, free, minor) if minor else free)
    columns, height = _at_one_height(table, columns, height)
    names = [table.names[column] for column in columns]
    are_alike = len(set(map(_stem, names)) - {""}) <= 1 and len(set(map(_member_words, names))) == len(names)
    if not wanted and not are_alike:
        raise InputError(
            f"{table.source} has wind speeds that do not look like members of one ensemble: "
            f"{quoted_listing(names, 8)}. Choose with Data.wind_column."
        )
    return columns, height


def height_of(name: str) -> float | None:
    """The metres in a name such as wind_speed_100m."""
    found = re.search(r"(\d+[.,]\d+) ?m(?![a-z/])", name) or re.search(r"(\d+)m(?![a-z/\d])", name.lower())
    found = found or re.search(r"(\d+)m[NESW]", name)  # the side of a mast
    found = found or re.search(r"\b(\d+) (?:m|meters?|metres?)\b(?! \d)", without_speed_unit(name))
    if feet := None if found else re.search(r"\b(\d+) (?:ft|feet)\b", without_speed_unit(name)):
        return int(feet[1]) * 0.3048 or None
    return (float(found[1].replace(",", ".")) or None) if found else None


def _heights_of(table: Table, columns: list[int]) -> list[float | None]:
    """From the names or their legends, from a column of heights, or from a field of the title."""
    named = _heights([table.names[column] for column in columns])
    named = [
        height or height_of(titles.legend(table, column))
        for column, height in zip(columns, named, strict=True)
    ]
    for other in table.columns if None in named else ():
        if re.fullmatch("height( m)?", " ".join(words(table.names[other]))):
            stated = set(table.complete_numbers(other).tolist())
            if len(stated) > 1 or min(stated) <= 0:
                raise InputError(
                    f"{table.source}: {quoted(table.names[other])} must hold one height above 0 m. Keep the "
                    "rows of one height."
                )
            return [min(stated)] * len(columns)
    fields = (
        height_of(text) or parse_number(text.replace(",", "."))
        for text in titles.stated(table, _HEIGHT_LABEL)
    )
    title = next((height for height in fields if height and 0 < height <= MAX_WIND_HEIGHT_M), None)
    return named if any(named) else [title] * len(columns)


def _heights(names: list[str]) -> list[float | None]:
    """A bare ws80 is a height, and so are ws82 and ws61 together. Members count up: ws79, ws80, ws81."""
    stated = [height_of(name) for name in names]
    found = [re.match(rf"(?:(?:{_SPEED}) )+(\d+)\b", without_speed_unit(name)) for name in names]
    bare = [int(number[1]) for number in found if number]
    if any(stated) or len(bare) < len(names) or not all(10 <= number < 300 for number in bare):
        return stated
    is_uneven = len(set(bare)) > 1 and not any(number + 1 in bare for number in bare)
    return list(bare) if is_uneven or all(number % 5 == 0 for number in bare) else stated


def _asked_for(table: Table, free: list[int], wanted: str) -> list[int]:
    columns: set[int] = set()
    for part in wanted.split(","):
        sought = " ".join(words(part))
        exact = [column for column in free if without_speed_unit(table.names[column]) == sought]
        partly = [c for c in free if sought and sought in " ".join(words(table.names[c]))]
        speeds = _without_summaries(table, [c for c in partly if not _is_no_speed(table.names[c])])
        # Open-Meteo's control run has the bare name, and its members add their number.
        members = [
            c for c in speeds if mentions(table.names[c], r"member \d+") and mentions(table.names[c], sought)
        ]
        found = exact + members if exact else speeds or partly
        if not found:
            raise InputError(
                f"{table.source} has no column like Data(wind_column={quoted(part)}). It has "
                f"{table.column_listing()}."
            )
        columns.update(found)
    return sorted(columns)


def _without_minor(table: Table, free: list[int], minor: frozenset[int]) -> list[int]:
    """A source's minor columns count only where no other holds speeds."""
    filled = [column for column in free if table.sample(column)]
    major = [column for column in filled if column not in minor]
    return major if any(_is_speed(table.names[column]) for column in major) else filled


def _recognised(table: Table, free: list[int]) -> list[int]:
    has_components = any(mentions(without_speed_unit(table.names[column]), "u") for column in free)
    northward = [column for column in free if has_components and mentions(table.names[column], "v")]
    names = {
        column: table.names[column]
        for column in free
        if column not in northward and not _is_no_speed(table.names[column])
    }
    speeds = [c for c, name in names.items() if mentions(name, _SPEED) or speed_unit(name)]
    legends = {} if speeds else {column: titles.legend(table, column) for column in names}
    speeds += [c for c, text in legends.items() if mentions(text, "wind speed") and not _is_no_speed(text)]
    members = [c for c in names if c not in speeds and _is_member(table, c)]
    columns = sorted(speeds + members) if len(members) > 1 or not speeds else speeds
    if not columns and len(free) == 1:
        columns = [column for column, name in names.items() if mentions(name, "values?|valor|wert|column")]
    if not columns:
        _check_no_output(table, [column for column in free if mentions(table.names[column], _OUTPUT)])
        kinds = list(dict.fromkeys(re.sub(r"_member\d+", "", name) for name in table.names))
        raise InputError(
            f"{table.source} has no wind speed in it. Its columns are {quoted_listing(kinds)}. Give a file "
            "with speeds or both components near the ground; if these columns are speeds, name them with "
            "Data.wind_column."
        )
    chosen = _without_summaries(table, columns)
    are_summaries = all(mentions(table.names[column], _SUMMARY) for column in chosen)
    if len(chosen) > 1 and are_summaries and len(set(_heights_of(table, chosen))) == 1:
        raise InputError(
            f"{table.source} has only summaries of wind, "
            f"{quoted_listing([table.names[c] for c in chosen], 8)}, which are no members. Give the ensemble "
            "itself, or choose with Data.wind_column."
        )
    return chosen


def _check_no_output(table: Table, outputs: list[int]) -> None:
    if outputs:
        raise InputError(
            f"{table.source}: {quoted(table.names[outputs[0]])} is output, and no wind speed. Its columns "
            f"are {table.column_listing()}. Give a file with speeds (Renewables.ninja adds them as raw "
            "data), or give the output as Data.history. If another column holds speeds, name it with "
            "Data.wind_column."
        )


def _is_speed(name: str) -> bool:
    return mentions(name, _SPEED) and not _is_no_speed(name)


def _is_no_speed(name: str) -> bool:
    return "%" in name or mentions(without_speed_unit(name), _NO_SPEED)


def _without_summaries(table: Table, columns: list[int]) -> list[int]:
    """An ensemble's members rather than their mean; but a mast's mean rather than whatever else it logs."""
    plain = [column for column in columns if not mentions(table.names[column], _SUMMARY)]
    means = [column for column in columns if mentions(table.names[column], "mean|avg|average")]
    is_odd_one = len(plain) == 1 and _stem(table.names[plain[0]])
    return (means if is_odd_one else []) or plain or means or columns


def _member_words(name: str) -> tuple[str, ...]:
    """The numbers and words that can tell one member from another."""
    return tuple(word for word in words(name) if re.fullmatch(rf"\d+|{_MEMBER}", word))


def _is_member(table: Table, column: int) -> bool:
    name = table.names[column]
    if not table.is_named(column):  # beside named columns, this one only numbers the rows
        return not any(map(table.is_named, table.columns))
    return not _stem(name) and mentions(name, rf"\d+|{_NAMED_MEMBER}")


def _stem(name: str) -> str:
    """What is left of a name without the words for speed, unit, height and member."""
    known = rf"\b(?:{_SPEED}|{_MEMBER}|column|at|of|hub|height|meters?|metres?|\d+)\b"
    return " ".join(re.sub(known, " ", without_speed_unit(name)).split())


def _at_one_height(table: Table, columns: list[int], wanted: float | None) -> tuple[list[int], float | None]:
    heights = dict(zip(columns, _heights_of(table, columns), strict=True))
    named = sorted({height for height in heights.values() if height is not None})
    offered = listing([f"{height:g} m" for height in named])
    if wanted is not None and named and wanted not in named:
        raise InputError(
            f"{table.source} has speeds at {offered}, not at Data(wind_height={wanted:g}). That option is "
            "the height of the data, not of the hub; leave it out or name one of these."
        )
    if len(named) < 2:
        return columns, named[0] if named else wanted
    chosen = wanted or min(named, key=lambda height: abs(height - _USUAL_HUB_M))
    log.info(f"{table.source} has speeds at {offered}; {chosen:g} m is used. Data.wind_height picks another.")
    return [column for column in columns if heights[column] == chosen], chosen


def _pairs_in(table: Table) -> dict[int, int]:
    """Each eastward column, and the one whose name differs from its own only in being northward."""
    column_of = {name.casefold(): column for column, name in enumerate(table.names)}
    pairs = {}
    for column, name in enumerate(table.names):
        twin = _EASTWARD.sub(lambda word: _PAIRS[word[0].lower()], name).casefold()
        if twin != name.casefold() and twin in column_of and not mentions(name, _NO_SURFACE_WIND):
            pairs[column] = column_of[twin]
    return pairs


def _speed_name(eastward: str) -> str:
    """`u100` gives `speed 100`. The rest of the name still tells height, unit and member."""
    name = re.sub(r"(?i)components?", "", _EASTWARD.sub(" speed ", eastward))
    return " ".join(name.replace("_", " ").split())
