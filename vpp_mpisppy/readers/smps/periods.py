"""The time file of an SMPS problem. Only columns matter: a row is of the last stage that it touches."""

from pathlib import Path
from typing import NamedTuple

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.smps.core import Core
from vpp_mpisppy.readers.smps.lines import Line, Section, parse_file


class Periods(NamedTuple):
    names: list[str]
    first_stage: list[str]  # its columns, in the core's order


def read_periods(path: Path, core: Core) -> Periods:
    periods = parse_file(path, lambda sections: _parse(path, sections, core))
    if not periods.first_stage:
        raise InputError(f"{path} leaves no column in the first period. Check where the second one starts.")
    return periods


def _parse(path: Path, sections: list[Section], core: Core) -> Periods:
    lines: dict[str, list[Line]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    for section in sections:
        if section.name not in lines:
            raise section.refusal(", ".join(lines))
        lines[section.name] += section.lines
    periods = list({tuple(line.fields): line for line in lines["PERIODS"]}.values())  # a repeat adds nothing
    if len(periods) != 2:
        raise InputError(f"{path} lists {len(periods)} period(s), and only two-stage problems can be solved.")
    return _listed(periods, lines["COLUMNS"], core) if lines["COLUMNS"] else _leading(periods, core)


def _leading(periods: list[Line], core: Core) -> Periods:
    """The implicit form names the column and row at which each period starts."""
    for line in periods:
        line.expect((3,), "column row period", or_more=True)  # a period's name may hold blanks
        core.column(line, 0)
        core.row(line, 1)
    names = list(core.columns)
    first, second = (names.index(line.fields[0]) for line in periods)
    if second < first:
        raise periods[1].error("the second period starts before the first. List them in the core's order.")
    return Periods([" ".join(line.fields[2:]) for line in periods], names[:second])


def _listed(periods: list[Line], columns: list[Line], core: Core) -> Periods:
    """The explicit form gives each column's period."""
    # Some writers keep the implicit form's column and row before the name.
    starts = [2 if line.fields[2:] and line.fields[0] in core.columns else 0 for line in periods]
    names = [" ".join(line.fields[start:]) for line, start in zip(periods, starts, strict=True)]
    if names[0] == names[1]:
        raise periods[1].error(f"both periods are called '{names[0]}'. Rename one.")
    period_of: dict[str, str] = {}
    for line in columns:
        line.expect((2,), "column period", or_more=True)
        column, period = core.column(line, 0), " ".join(line.fields[1:])
        if period not in names:
            raise line.error(f"the PERIODS section has no period '{period}'.")
        if period_of.setdefault(column, period) != period:
            raise line.error(f"the column '{column}' is in both periods. Keep one of its lines.")
    for name in core.columns:
        if name not in period_of:
            raise columns[-1].error(f"the column '{name}' has no period. Add a line for it.")
    return Periods(names, [name for name in core.columns if period_of[name] == names[0]])
