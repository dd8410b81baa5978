"""The time file of an SMPS problem. Only columns matter: a row is of the last stage that it touches."""

from pathlib import Path

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.smps.core import Core
from vpp_mpisppy.readers.smps.lines import Line, Section, parse_file


def read_first_stage(path: Path, core: Core) -> list[str]:
    """The names of the first-stage columns, in the core's order."""
    columns = parse_file(path, lambda sections: _parse(path, sections, core))
    if not columns:
        raise InputError(f"{path} leaves no column in the first period. Check where the second one starts.")
    return columns


def _parse(path: Path, sections: list[Section], core: Core) -> list[str]:
    lines: dict[str, list[Line]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    for section in sections:
        if section.name not in lines:
            raise section.refusal(", ".join(lines))
        lines[section.name] += section.lines
    periods = lines["PERIODS"]
    if len(periods) != 2:
        raise InputError(f"{path} lists {len(periods)} period(s), and only two-stage problems can be solved.")
    return _listed(periods, lines["COLUMNS"], core) if lines["COLUMNS"] else _leading(periods, core)


def _leading(periods: list[Line], core: Core) -> list[str]:
    """The implicit form names the column and row at which each period starts."""
    for line in periods:
        line.expect((3,), "column row period")
        core.column(line, 0)
        core.row(line, 1)
    names = list(core.columns)
    first, second = (names.index(line.fields[0]) for line in periods)
    if second < first:
        raise periods[1].error("the second period starts before the first. List them in the core's order.")
    return names[:second]


def _listed(periods: list[Line], columns: list[Line], core: Core) -> list[str]:
    """The explicit form gives each column's period."""
    names, period_of = [line.fields[-1] for line in periods], {}
    for line in columns:
        line.expect((2,), "column period")
        if line.fields[1] not in names:
            raise line.error(f"the PERIODS section has no period '{line.fields[1]}'.")
        period_of[core.column(line, 0)] = line.fields[1]
    for name in core.columns:
        if name not in period_of:
            raise columns[-1].error(f"the column '{name}' has no period. Add a line for it.")
    return [name for name in core.columns if period_of[name] == names[0]]
