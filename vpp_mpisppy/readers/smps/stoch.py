"""The stoch file of an SMPS problem, as independent random factors."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.smps.core import VALUED_BOUNDS, Core, Kind, Place
from vpp_mpisppy.readers.smps.lines import Line, Section, parse_file

_PROBABILITY_ROUNDING = 1.001e-3  # three times 0.333 passes


@dataclass(frozen=True)
class Discrete:
    """Each row of `values` is one outcome, with a number for each of the `places`."""

    places: list[Place]
    values: Floats
    probabilities: Floats

    def draw(self, normals: Floats) -> Floats:
        return self.values[np.searchsorted(np.cumsum(self.probabilities)[:-1], ndtr(normals), side="right")]


@dataclass(frozen=True)
class Continuous:
    """`offset + scale * z`, where z is standard normal, or uniform between 0 and 1."""

    places: list[Place]
    offset: Floats
    scale: Floats
    uniform: bool

    def draw(self, normals: Floats) -> Floats:
        return self.offset + np.outer(ndtr(normals) if self.uniform else normals, self.scale)


Factor = Discrete | Continuous
Changes = dict[Place, float]


@dataclass
class _Outcomes:
    """A discrete factor while it is being read."""

    label: str
    line: Line
    changes: list[Changes] = field(default_factory=list)
    probabilities: list[float] = field(default_factory=list)

    def add(self, line: Line, probability_at: int, changes: Changes) -> Changes:
        probability = line.number(probability_at)
        if not 0 <= probability <= 1:
            raise line.error(f"a probability must lie between 0 and 1, and this one is {probability:g}.")
        self.changes.append(changes)
        self.probabilities.append(probability)
        return changes

    def factor(self, core: Core) -> Discrete:
        probabilities, total = np.array(self.probabilities), math.fsum(self.probabilities)
        if abs(total - 1) > _PROBABILITY_ROUNDING:
            raise self.line.error(
                f"the probabilities of {self.label} sum to {total:.6g}. They must sum to 1."
            )
        defaults = {place: core.value(place) for changes in self.changes for place in changes}
        values = np.array([list((defaults | changes).values()) for changes in self.changes])
        return Discrete(list(defaults), values[probabilities > 0], probabilities[probabilities > 0] / total)


def read_factors(path: Path, core: Core, periods: list[str]) -> list[Factor]:
    factors = parse_file(path, lambda sections: _Reader(core, periods).factors(sections))
    if not factors:
        raise InputError(f"{path} holds nothing random. Give it an INDEP, BLOCKS or SCENARIOS section.")
    return factors


class _Reader:
    def __init__(self, core: Core, periods: list[str]) -> None:
        self._core = core
        self._periods = [name for name in periods if " " in name]  # those that read as several fields
        self._discrete: dict[str, _Outcomes] = {}
        self._continuous: list[Continuous] = []
        self._scenarios: dict[str, Changes] = {}
        self._owners: dict[Place, str] = {}
        self._mode = "REPLACE"

    def factors(self, sections: list[Section]) -> list[Factor]:
        for section in sections:
            self._read(section)
        return [*(outcomes.factor(self._core) for outcomes in self._discrete.values()), *self._continuous]

    def _read(self, section: Section) -> None:
        if section.name not in ("INDEP", "BLOCKS", "SCENARIOS"):
            raise section.refusal("INDEP, BLOCKS and SCENARIOS")
        words = [word.upper() for word in section.header.fields[1:]]
        self._mode = words.pop() if words and words[-1] in ("REPLACE", "ADD", "MULTIPLY") else "REPLACE"
        distribution = " ".join(words) or "DISCRETE"
        allowed = ("DISCRETE", "NORMAL", "UNIFORM") if section.name == "INDEP" else ("DISCRETE",)
        if distribution not in allowed:
            raise section.header.error(
                f"{section.name} {distribution} cannot be read. Write it as {' or '.join(allowed)}."
            )
        if section.name == "INDEP":
            for line in section.lines:
                self._read_independent(line, distribution)
        else:
            self._read_groups(section)

    def _read_independent(self, line: Line, distribution: str) -> None:
        places, at = self._places(line)
        last = {"DISCRETE": "probability", "NORMAL": "variance", "UNIFORM": "upper-end"}[distribution]
        line = line.with_name_at(at + 1, self._periods)
        line.expect((at + 2, at + 3), f"[bound-type] column row value [period] {last}")
        if distribution == "DISCRETE":
            label = str(places[0])
            self._outcomes(label, line).add(line, -1, self._changes(line, places, at, label))
            return
        first, second = line.number(at), line.number(-1)
        spread = second - first if distribution == "UNIFORM" else second
        if spread < 0:
            raise line.error(f"the {last} {second:g} is too small for a {distribution} distribution.")
        scale = np.full(len(places), spread if distribution == "UNIFORM" else math.sqrt(spread))
        offset = np.array(list(self._changes(line, places, at, f"line {line.position}").values()))
        if self._mode == "MULTIPLY":
            scale *= [self._core.value(place) for place in places]
        self._continuous.append(Continuous(places, offset, scale, distribution == "UNIFORM"))

    def _read_groups(self, section: Section) -> None:
        code, begin = ("BL", self._begin_block) if section.name == "BLOCKS" else ("SC", self._begin_scenario)
        outcome: tuple[str, Changes] | None = None
        for line in section.lines:
            if line.fields[0].upper() == code and not self._names_an_entry(line):
                outcome = begin(line)
            elif outcome is None:
                raise line.error(f"a line that starts with {code} must come before the first entry.")
            else:
                self._read_entries(line, *outcome)

    def _begin_block(self, line: Line) -> tuple[str, Changes]:
        """A block's later outcomes list only what differs from its first."""
        line = line.with_name_at(2, self._periods)
        line.expect((3, 4), "BL block [period] probability")
        outcomes = self._outcomes(f"the block '{line.fields[1]}'", line)
        return outcomes.label, outcomes.add(line, -1, dict(outcomes.changes[0]) if outcomes.changes else {})

    def _begin_scenario(self, line: Line) -> tuple[str, Changes]:
        """A scenario lists only what differs from its parent."""
        line = line.with_name_at(4, self._periods)
        line.expect((4, 5), "SC scenario parent probability [period]")
        name, parent = line.fields[1:3]
        if parent not in self._scenarios and parent.strip("'\"").upper() != "ROOT":
            raise line.error(f"the parent '{parent}' is neither ROOT nor an earlier scenario.")
        if name in self._scenarios:
            raise line.error(f"the scenario '{name}' is listed twice. Rename one.")
        outcomes = self._outcomes("the scenarios", line)
        self._scenarios[name] = outcomes.add(line, 3, dict(self._scenarios.get(parent, {})))
        return outcomes.label, self._scenarios[name]

    def _read_entries(self, line: Line, label: str, changes: Changes) -> None:
        places, at = self._places(line)
        line.expect((3, 5) if at == 2 else (4,), "[bound-type] column row value [row value]")
        changes |= self._changes(line, places, at, label)
        if len(line.fields) == 5:
            changes |= self._changes(line, [places[0]._replace(row=self._core.row(line, 3))], 4, label)

    def _outcomes(self, label: str, line: Line) -> _Outcomes:
        return self._discrete.setdefault(label, _Outcomes(label, line))

    def _names_an_entry(self, line: Line) -> bool:
        """A column may be called UP or SC."""
        core, fields = self._core, line.fields
        return len(fields) > 1 and fields[0] in core.columns and fields[1] in core.rows

    def _places(self, line: Line) -> tuple[list[Place], int]:
        """What the line makes random, and the field that holds its value."""
        line.expect((3,), "column row value", or_more=True)
        core, name = self._core, line.fields[0]
        if name.upper() in VALUED_BOUNDS and not self._names_an_entry(line):
            return [Place(side, column=core.column(line, 2)) for side in VALUED_BOUNDS[name.upper()]], 3
        if name == core.set_names.get("BOUNDS") and line.fields[1] not in core.rows:
            raise line.error("a random bound needs its type. Start the line with UP, LO or FX.")
        if name in core.columns:
            return [Place(Kind.ENTRY, core.row(line, 1), name)], 2
        if name == core.set_names.get("RHS") or name.upper() == "RHS":
            return [Place(Kind.RHS, core.row(line, 1))], 2
        if name == core.set_names.get("RANGES"):
            return [Place(Kind.RANGE, core.row(line, 1))], 2
        rhs = core.set_names.get("RHS", "RHS")
        raise line.error(f"'{name}' is neither a column of the core file nor its right-hand side, '{rhs}'.")

    def _changes(self, line: Line, places: list[Place], at: int, owner: str) -> Changes:
        changes = {}
        for place in places:
            if self._owners.setdefault(place, owner) != owner:
                raise line.error(f"{place} already has a distribution. Give it only one.")
            value, base = line.number(at, finite=place.kind is Kind.ENTRY), self._core.value(place)
            value = {"REPLACE": value, "ADD": base + value, "MULTIPLY": base * value}[self._mode]
            if math.isnan(value) or (self._mode == "MULTIPLY" and math.isinf(base)):
                raise line.error(
                    f"{place} has no finite value in the core file to {self._mode}. Give it one."
                )
            changes[place] = self._core.checked(line, place, value)
        return changes
