"""The counterparts of the paper's tables, and the data of its figures. Each becomes one CSV file."""

from collections.abc import Iterable, Sequence
from typing import Any

from vpp_mpisppy.paper.records import Record, Records, published
from vpp_mpisppy.results.study import TitledTable

Cells = Sequence[Record]

_SETTING = ("case", "beta", "alpha", "num_scens")
_PLAN = ("up_time_percent", "startups", "shutdowns", "sell_mw", "buy_mw")
_REPLICATION = ("replication", "objective", "iterations", "gap_percent", "seconds", *_PLAN, "status")


def tables(cells: Cells, by_plant: Sequence[Records]) -> dict[str, TitledTable]:
    """By file name. The column `paper_x` is the paper's figure for `x`."""
    replications = [record for own in by_plant for record in own.replications()]
    gaps = [record for own in by_plant for record in own.gaps()]
    sizes = [record for own in by_plant for record in own.sizes()]
    cases = list(dict.fromkeys(cell["case"] for cell in cells))
    made = {
        "table1": _first_setting(cells[0], replications),
        "table3": _sizes(sizes),
        "table4": _warm_starts(cells),
    }
    for first_number, make, records in ((5, _counts, cells), (7, _plans, cells), (9, _gaps, gaps)):
        for case in cases:
            own = [record for record in records if record["case"] == case]
            made[f"table{first_number + (case == 2)}"] = make(own, f"Case {case}" if case in (1, 2) else case)
    return made | {
        "appendix_c": _table(
            "Means over the replications of each setting",
            (*_SETTING, *_beside("objective", "iterations", "seconds")),
            map(_with_paper, cells),
        ),
        "replications": _table("Every replication", _SETTING + _REPLICATION, replications),
        "bounds": _table(
            "The chosen plans", (*_SETTING, *_PLAN, "lower_bound", "low", "high"), map(_chosen, cells)
        ),
        "figure1": _table(
            "Mean seconds of a solve", (*_SETTING, *_beside("seconds")), map(_with_paper, cells)
        ),
        "figure2": _traces(cells),
        "figures3_4": _times(cells),
        "figures5_6_d9_d10": _limits(cells),
    }


def _table(title: str, columns: Sequence[str], records: Iterable[Record]) -> TitledTable:
    """Columns of the paper's figures are left out where it has none."""
    records = list(records)
    kept = [c for c in columns if not c.startswith("paper_") or any(r.get(c) is not None for r in records)]
    return TitledTable(title=title, columns=kept, rows=[[record.get(c) for c in kept] for record in records])


def _beside(*names: str) -> list[str]:
    return [prefix + name for name in names for prefix in ("", "paper_")]


def _with_paper(cell: Record) -> Record:
    return cell | {f"paper_{name}": value for name, value in (cell["paper"] or {}).items()}


def _chosen(cell: Record) -> Record:
    """At the largest evaluation size."""
    choice = cell["evaluations"][-1]
    return (
        _with_paper(cell)
        | choice
        | choice["lower_bound"]
        | {"lower_bound": choice["lower_bound"]["estimate"]}
    )


def _first_setting(cell: Record, replications: list[Record]) -> TitledTable:
    own = [record for record in replications if all(record[key] == cell[key] for key in _SETTING)]
    theirs = published()["table1_objectives"]
    if cell["paper"] and [cell[key] for key in _SETTING] == [1, 0, None, 10] and len(own) == len(theirs):
        own = [record | {"paper_objective": value} for record, value in zip(own, theirs, strict=True)]
    columns = (*_SETTING, "replication", *_beside("objective"), *_REPLICATION[2:])
    return _table("The replications of the first setting, in order of their objective", columns, own)


def _sizes(sizes: list[Record]) -> TitledTable:
    counts = ("rows", "columns", "binaries")
    records = (size | dict(zip(_beside(*counts)[1::2], size["paper"] or (), strict=False)) for size in sizes)
    return _table(
        "Sizes of the problems", ("case", "problem", "num_scens", "beta", *_beside(*counts)), records
    )


def _warm_starts(cells: Cells) -> TitledTable:
    records = (_with_paper(cell) for cell in cells if cell["warm_ratio"] is not None)
    return _table("Time with a warm start over time without", (*_SETTING, *_beside("warm_ratio")), records)


def _counts(cells: Cells, name: str) -> TitledTable:
    columns = (*_SETTING, *_beside("solved", "distinct"))
    return _table(f"{name}: replications solved, and distinct plans", columns, map(_with_paper, cells))


def _plans(cells: Cells, name: str) -> TitledTable:
    plan = (*_beside("up_time_percent"), "startups", "shutdowns", *_beside("sell_mw", "buy_mw"))
    columns = (*_SETTING, *plan, *_beside("lower_bound"), "low", "high")
    return _table(f"{name}: the chosen plans and their lower bounds", columns, map(_chosen, cells))


def _gaps(gaps: list[Record], name: str) -> TitledTable:
    """The paper's plans are not ours, so its bounds are given as their range for the setting."""
    theirs = ("paper_least_gap_high", "paper_most_gap_high")
    records = (gap | dict(zip(theirs, gap["paper"] or (), strict=False)) for gap in gaps)
    columns = (*_SETTING, *_PLAN, "gap", "gap_high", *theirs, "seconds")
    return _table(f"{name}: upper bounds on the gap, by Procedure 2", columns, records)


def _traces(cells: Cells) -> TitledTable:
    records = (
        cell | {"replication": which, "iteration": iteration, "point": point, "best": best, "bound": bound}
        for cell in cells
        for which, trace in zip(("fewest iterations", "most iterations"), cell["traces"], strict=True)
        for iteration, (point, best, bound) in enumerate(zip(*trace.values(), strict=True), 1)
    )
    return _table(
        "Bounds within a solve", (*_SETTING, "replication", "iteration", "point", "best", "bound"), records
    )


def _by_evaluation(cells: Cells) -> Iterable[tuple[Record, Record]]:
    return ((cell, choice) for cell in cells for choice in cell["evaluations"])


def _times(cells: Cells) -> TitledTable:
    records = (
        cell | choice | {"evaluation_seconds": choice["seconds"]} for cell, choice in _by_evaluation(cells)
    )
    columns = (*_SETTING, "eval_scens", "eval_batches", "optimisation_seconds", "evaluation_seconds")
    return _table("Seconds of Procedure 1, by stage", columns, records)


def _limits(cells: Cells) -> TitledTable:
    def flat(name: str, interval: Any) -> Record:
        return {name: interval["estimate"], f"{name}_low": interval["low"], f"{name}_high": interval["high"]}

    records = [
        cell | choice | flat("lower_bound", choice["lower_bound"]) | flat("upper_bound", cell["upper_bound"])
        for cell, choice in _by_evaluation(cells)
    ]
    bounds = (name + end for name in ("lower_bound", "upper_bound") for end in ("", "_low", "_high"))
    return _table(
        "Both bounds and their intervals", (*_SETTING, "eval_scens", "eval_batches", *bounds), records
    )
