"""The core file of an SMPS problem: one scenario, in MPS format."""

import math
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.smps.lines import Line, Section, parse_file


class Kind(Enum):
    ENTRY = "coefficient"
    RHS = "right-hand side"
    RANGE = "range"
    LOWER = "lower bound"
    UPPER = "upper bound"


class Place(NamedTuple):
    """Where a number stands in the problem. Costs are the entries of the objective's row."""

    kind: Kind
    row: str = ""
    column: str = ""

    def __str__(self) -> str:
        return f"the {self.kind.value} of " + " in ".join(f"'{name}'" for name in self[:0:-1] if name)


# The bounds that each type sets to the line's value, and those that it sets to a constant.
VALUED_BOUNDS = {
    "LO": (Kind.LOWER,),
    "LI": (Kind.LOWER,),
    "UP": (Kind.UPPER,),
    "UI": (Kind.UPPER,),
    "FX": (Kind.LOWER, Kind.UPPER),
}
_CONSTANT_BOUNDS = {
    "FR": {Kind.LOWER: -math.inf, Kind.UPPER: math.inf},
    "MI": {Kind.LOWER: -math.inf},
    "PL": {Kind.UPPER: math.inf},
    "BV": {Kind.LOWER: 0.0, Kind.UPPER: 1.0},
}
_DEFAULTS = {Kind.UPPER: math.inf, Kind.RANGE: math.nan}
_NO_LIMIT = {Kind.LOWER: -math.inf, Kind.UPPER: math.inf, "G": -math.inf, "L": math.inf}


@dataclass
class Core:
    rows: dict[str, str] = field(default_factory=dict)  # the type of each: N, L, G or E
    columns: dict[str, bool] = field(default_factory=dict)  # whether each is integer
    numbers: dict[Place, float] = field(default_factory=dict)
    objective: str = ""
    maximise: bool = False
    set_names: dict[str, str] = field(default_factory=dict)  # the set in use, for RHS, RANGES and BOUNDS
    other_sets: set[tuple[str, str]] = field(default_factory=set)
    repeats: list[Line] = field(default_factory=list)  # lines that say again what is known

    def value(self, place: Place) -> float:
        return self.numbers.get(place, _DEFAULTS.get(place.kind, 0.0))

    def checked(self, line: Line, place: Place, value: float) -> float:
        """An infinite value may lift a limit. Any other would leave the problem without a finite optimum."""
        side = self.rows[place.row] if place.kind is Kind.RHS else place.kind
        is_free_row = side == "N" and place.row != self.objective
        if math.isinf(value) and not (value == _NO_LIMIT.get(side) or side is Kind.RANGE or is_free_row):
            raise line.error(
                f"{place} cannot be {value}, as a size of 1e20 or more is read. Give a finite value."
            )
        return value

    def row(self, line: Line, index: int) -> str:
        if line.fields[index] not in self.rows:
            raise line.error(f"the core file's ROWS section has no row '{line.fields[index]}'.")
        return line.fields[index]

    def column(self, line: Line, index: int) -> str:
        if line.fields[index] not in self.columns:
            raise line.error(f"the core file's COLUMNS section has no column '{line.fields[index]}'.")
        return line.fields[index]


def read_core(path: Path) -> Core:
    core = parse_file(path, _parse)
    if core.rows.get(core.objective) != "N":
        raise InputError(f"{path} has no objective. Give it a row of type N, or name one under OBJNAME.")
    if core.repeats:
        log.warning(
            core.repeats[0].error(f"{len(core.repeats)} repeated value(s), the first here, count once.")
        )
    _apply_bound_conventions(core, path)
    return core


def _parse(sections: list[Section]) -> Core:
    core = Core()
    for section in sections:
        if section.name not in _READERS:
            raise section.refusal(f"only a linear problem: {', '.join(_READERS)}")
        _READERS[section.name](core, section)
    return core


def _only_word(section: Section) -> str:
    words = section.header.fields[1:] + [word for line in section.lines for word in line.fields]
    if len(words) != 1:
        raise section.header.error(f"{section.name} needs exactly one word, on this line or the next.")
    return words[0]


def _read_sense(core: Core, section: Section) -> None:
    sense = _only_word(section).upper()
    if not sense.startswith(("MAX", "MIN")):
        raise section.header.error(f"OBJSENSE must be MIN or MAX, not '{sense}'.")
    core.maximise = sense.startswith("MAX")


def _read_objective_name(core: Core, section: Section) -> None:
    core.objective = _only_word(section)


def _read_rows(core: Core, section: Section) -> None:
    for line in section.lines:
        line.expect((2,), "type row")
        kind, name = line.fields[0].upper(), line.fields[1]
        if kind not in ("N", "L", "G", "E"):
            raise line.error(f"a row's type must be N, L, G or E, not '{line.fields[0]}'.")
        if name in core.rows:
            if core.rows[name] != kind:
                raise line.error(f"the row '{name}' is listed twice, with different types. Rename one.")
            core.repeats.append(line)
        core.rows[name] = kind
        if kind == "N" and not core.objective:
            core.objective = name


def _read_columns(core: Core, section: Section) -> None:
    integer = False
    for line in section.lines:
        words = [word.strip("'\"").upper() for word in line.fields]
        if words[-2:-1] == ["MARKER"] and line.fields[-2] not in core.rows:
            if words[-1] not in ("INTORG", "INTEND"):
                raise line.error(f"only the markers INTORG and INTEND can be read, not {line.fields[-1]}.")
            integer = words[-1] == "INTORG"
            continue
        line.expect((3, 5), "column row value [row value]")
        core.columns.setdefault(line.fields[0], integer)
        for at in range(1, len(line.fields), 2):
            _set_once(core, line, Place(Kind.ENTRY, core.row(line, at), line.fields[0]), line.number(at + 1))


def _read_row_values(core: Core, section: Section) -> None:
    kind = Kind.RHS if section.name == "RHS" else Kind.RANGE
    for line in section.lines:
        line.expect((2, 3, 4, 5), "[set] row value [row value]")
        first = len(line.fields) % 2
        pairs = [
            (core.row(line, at), line.number(at + 1, finite=False))
            for at in range(first, len(line.fields), 2)
        ]
        if _in_first_set(core, section, line, line.fields[0] if first else ""):
            for row, value in pairs:
                _set_once(core, line, Place(kind, row), value)


def _read_bounds(core: Core, section: Section) -> None:
    for line in section.lines:
        kind = line.fields[0].upper()
        if kind in VALUED_BOUNDS:
            line.expect((3, 4), "type [set] column value")
            at = len(line.fields) - 2
            values = dict.fromkeys(VALUED_BOUNDS[kind], line.number(-1, finite=False))
        elif kind in _CONSTANT_BOUNDS:
            line.expect((2, 3, 4), "type [set] column")  # some writers add a value, which means nothing
            at = 2 if len(line.fields) == 4 or (line.fields[2:] and line.fields[2] in core.columns) else 1
            values = _CONSTANT_BOUNDS[kind]
        elif kind in ("SC", "SI"):
            raise line.error("semi-continuous columns cannot be solved. Write this one with a binary column.")
        else:
            known = ", ".join([*VALUED_BOUNDS, *_CONSTANT_BOUNDS])
            raise line.error(f"a bound's type must be one of {known}, not '{line.fields[0]}'.")
        column = core.column(line, at)
        if _in_first_set(core, section, line, line.fields[1] if at == 2 else ""):
            for side, value in values.items():
                place = Place(side, column=column)
                core.numbers[place] = core.checked(line, place, value)
            core.columns[column] |= kind in ("LI", "UI", "BV")


def _in_first_set(core: Core, section: Section, line: Line, name: str) -> bool:
    """By the format's rule, further sets of right-hand sides, ranges or bounds are alternatives."""
    if not name or core.set_names.setdefault(section.name, name) == name:
        return True
    if (section.name, name) not in core.other_sets:
        core.other_sets.add((section.name, name))
        first = core.set_names[section.name]
        log.warning(
            line.error(f"the {section.name} set '{name}' is left out; only the first, '{first}', counts.")
        )
    return False


def _set_once(core: Core, line: Line, place: Place, value: float) -> None:
    if place in core.numbers:
        if (first := core.numbers[place]) != value:
            raise line.error(f"{place} is given twice, as {first:.15g} and as {value:.15g}. Keep one.")
        core.repeats.append(line)
    core.numbers[place] = core.checked(line, place, value)


def _apply_bound_conventions(core: Core, path: Path) -> None:
    """Two old rules that most solvers keep and some do not, so each earns a warning."""
    no_lower = [name for name in core.columns if Place(Kind.LOWER, column=name) not in core.numbers]
    negative = [name for name in no_lower if core.value(Place(Kind.UPPER, column=name)) < 0]
    binary = [n for n in no_lower if core.columns[n] and Place(Kind.UPPER, column=n) not in core.numbers]
    core.numbers.update({Place(Kind.LOWER, column=name): -math.inf for name in negative})
    core.numbers.update({Place(Kind.UPPER, column=name): 1.0 for name in binary})
    if negative:
        log.warning(
            f"{path}: {len(negative)} column(s), such as '{negative[0]}', have a negative upper bound and no "
            "lower bound, and are taken to be unbounded below. Give an LO bound if that is wrong."
        )
    if binary:
        log.warning(
            f"{path}: {len(binary)} integer column(s), such as '{binary[0]}', have no bounds and are taken "
            "to be binary. Give a PL or UP bound if that is wrong."
        )


_READERS = {
    "OBJSENSE": _read_sense,
    "OBJNAME": _read_objective_name,
    "ROWS": _read_rows,
    "COLUMNS": _read_columns,
    "RHS": _read_row_values,
    "RANGES": _read_row_values,
    "BOUNDS": _read_bounds,
}
