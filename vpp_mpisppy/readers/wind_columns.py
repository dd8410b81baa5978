"""Which columns of a table hold wind speeds, at which height and in which unit."""

import re

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.table import Table
from vpp_mpisppy.readers.units import Unit, speed_unit, without_speed_unit
from vpp_mpisppy.readers.words import listing, mentions, quoted, quoted_listing, words

_USUAL_HUB_M = 100
_SPEED = r"wind|winds?peed|windgeschwindigkeit|speed|velocity|velocidade?|viento|vento?|vitesse|ws|wspd|ff|si"
_NO_SPEED = (
    r"dir\w*|\w*richtung|wd|deg\w*|gusts?|\w*gusts?|boen?|rachas?|[mkg]wh?|power|output|generation|energy|"
    r"components?|u|eastward|northward|chill|shear|wave|temp\w*|pressure|cloud|price|quality|flag|bft|beaufort"
)
_SUMMARY = r"mean|avg|average|median|spread|std\w*|sd|sigma|min\w*|max\w*|(?:p|q|percentile) \d+|quantile"
_MEMBER = (
    r"members?|mem|mbr|miembro|mitglied|ens|ensemble|reali[sz]ation|number|scenario|run|control|ctrl|perturbed|"
    r"[cp]f|[emsv]|ge[cp]|gefs|gfs|ecmwf|ifs|icon|eps"
)
_MEMBER_COLUMN = (
    r"(?:ensemble )?(?:members?|miembro|mitglied|ens|ensemble|reali[sz]ation|number|scenario)(?: \w+)?"
)
_NAMED_MEMBER = r"control|ctrl|cf|gefs|gfs|ecmwf|ifs|icon"


def member_column(table: Table, time_columns: frozenset[int]) -> int | None:
    """The column that names each row's member, in a table with the members one under another."""
    for column in table.columns:
        name = " ".join(words(table.names[column]))
        if column not in time_columns and re.fullmatch(_MEMBER_COLUMN, name) and not name[-1].isdigit():
            return column
    return None


def speed_columns(table: Table, free: list[int], wanted: str | None, height: float | None) -> list[int]:
    """One column for each member, or a single one."""
    columns = _asked_for(table, free, wanted) if wanted else _recognised(table, free)
    columns = _at_one_height(table, columns, height)
    if not wanted and len({_stem(table.names[column]) for column in columns} - {""}) > 1:
        raise InputError(
            f"{table.source} has wind speeds that do not look like members of one ensemble: "
            f"{quoted_listing([table.names[column] for column in columns], 8)}. Choose with --wind-column."
        )
    return columns


def height_of(name: str) -> float | None:
    """The metres in a name such as wind_speed_100m."""
    found = re.search(r"(\d+[.,]\d+) ?m(?![a-z/])", name) or re.search(r"(\d+)m(?![a-z/\d])", name.lower())
    found = found or re.search(r"\b(\d+) (?:m|meters?|metres?)\b(?! \d)", without_speed_unit(name))
    return (float(found[1].replace(",", ".")) or None) if found else None


def heights_of(table: Table, columns: list[int]) -> list[float | None]:
    """From the names, or from a column of heights. A bare ws80 is a height, but not among ws79 and ws81."""
    bare = [
        re.fullmatch(rf"(?:(?:{_SPEED}) )+([12]?\d[05])", without_speed_unit(table.names[c])) for c in columns
    ]
    if all(bare):
        return [float(found[1]) or None for found in bare if found]
    for other in table.columns:
        if re.fullmatch("height( m)?", " ".join(words(table.names[other]))):
            stated = set(table.complete_numbers(other).tolist())
            if len(stated) > 1 or min(stated) <= 0:
                raise InputError(
                    f"{table.source}: {quoted(table.names[other])} must hold one height above 0 m."
                )
            return [min(stated)] * len(columns)
    return [height_of(table.names[column]) for column in columns]


def units_of(table: Table, columns: list[int]) -> list[Unit | None]:
    """From each name; else from the other members' names, a column of units, or the title."""
    own = [speed_unit(table.names[column]) for column in columns]
    stated = set(own) - {None} or {
        speed_unit(text)
        for other in table.columns
        if words(table.names[other]) in (("unit",), ("units",))
        for text in set(table.texts(other)) - {""}
    }
    if len(stated) > 1 and None in own:
        raise InputError(f"{table.source} mixes units of speed. Use one, or put each in its column's name.")
    shared = next(iter(stated), None) or speed_unit(table.title)
    return [unit or shared for unit in own]


def _asked_for(table: Table, free: list[int], wanted: str) -> list[int]:
    columns: set[int] = set()
    for part in wanted.split(","):
        sought = " ".join(words(part))
        whole = [column for column in free if without_speed_unit(table.names[column]) == sought]
        partly = [c for c in free if sought and sought in " ".join(words(table.names[c]))]
        speeds = [column for column in partly if not mentions(table.names[column], _NO_SPEED)]
        # Open-Meteo's control run has the bare name, and its members add their number.
        members = [
            c for c in speeds if mentions(table.names[c], r"member \d+") and mentions(table.names[c], sought)
        ]
        found = whole + members if whole else speeds or partly
        if not found:
            raise InputError(
                f"{table.source} has no column like --wind-column {quoted(part)}. It has "
                f"{table.column_listing()}."
            )
        columns.update(found)
    return sorted(columns)


def _recognised(table: Table, free: list[int]) -> list[int]:
    has_components = any(re.fullmatch(r"u( \d+)?( m)?", without_speed_unit(table.names[c])) for c in free)
    names = {
        column: table.names[column]
        for column in free
        if not mentions(table.names[column], _NO_SPEED + "|v" * has_components)
    }
    speeds = [c for c, name in names.items() if mentions(name, _SPEED) or speed_unit(name)]
    members = [c for c in names if c not in speeds and _is_member(table, c)]
    columns = sorted(speeds + members) if len(members) > 1 or not speeds else speeds
    if not columns and len(free) == 1:
        columns = [column for column, name in names.items() if mentions(name, "values?|valor|wert|column")]
    if not columns:
        kinds = list(dict.fromkeys(re.sub(r"_member\d+", "", name) for name in table.names))
        raise InputError(
            f"{table.source} has no wind speed in it. Its columns are {quoted_listing(kinds)}. Give a file "
            "with speeds, not components or power; if these columns are speeds, name them with "
            "--wind-column."
        )
    plain = [column for column in columns if not mentions(table.names[column], _SUMMARY)]
    means = [column for column in columns if mentions(table.names[column], "mean|avg|average")]
    if (
        len(chosen := plain or means or columns) > 1
        and not plain
        and len(set(heights_of(table, chosen))) == 1
    ):
        raise InputError(
            f"{table.source} has only summaries of wind, "
            f"{quoted_listing([table.names[c] for c in chosen], 8)}, which are no members. Give the ensemble "
            "itself, or choose with --wind-column."
        )
    return chosen


def _is_member(table: Table, column: int) -> bool:
    name = table.names[column]
    if not table.is_named(column):  # beside named columns, this one only numbers the rows
        return not any(map(table.is_named, table.columns))
    return not _stem(name) and mentions(name, rf"\d+|{_NAMED_MEMBER}")


def _stem(name: str) -> str:
    """What is left of a name without the words for speed, unit, height and member."""
    known = rf"\b(?:{_SPEED}|{_MEMBER}|column|at|of|hub|height|meters?|metres?|\d+)\b"
    return " ".join(re.sub(known, " ", without_speed_unit(name)).split())


def _at_one_height(table: Table, columns: list[int], wanted: float | None) -> list[int]:
    heights = dict(zip(columns, heights_of(table, columns), strict=True))
    named = sorted({height for height in heights.values() if height is not None})
    offered = listing([f"{height:g} m" for height in named])
    if wanted is not None and named and wanted not in named:
        raise InputError(
            f"{table.source} has speeds at {offered}, not at --wind-height {wanted:g}. That option is the "
            f"height of the data, not of the hub; leave it out or name one of these."
        )
    if len(named) < 2:
        return columns
    chosen = wanted or min(named, key=lambda height: abs(height - _USUAL_HUB_M))
    log.info(f"{table.source} has speeds at {offered}; {chosen:g} m is used. --wind-height picks another.")
    return [column for column in columns if heights[column] == chosen]
