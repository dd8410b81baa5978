"""The counterparts of the paper's tables, and the data of its figures. Each becomes one CSV file."""

from collections.abc import Sequence

from vpp_mpisppy.paper.records import Record, Records, published
from vpp_mpisppy.results.study import TitledTable

# Names of columns. The column `paper_x` is the paper's figure for `x`.
_SETTING = "case beta alpha num_scens"
_PLAN = "up_time_percent startups shutdowns sell_mw buy_mw"
_SOLVE = f"iterations gap_percent seconds {_PLAN} status"
_SIZES = "case problem num_scens beta rows paper_rows columns paper_columns binaries paper_binaries"
_MEANS = "objective paper_objective iterations paper_iterations seconds paper_seconds"
_COUNTS = "solved paper_solved distinct paper_distinct"
_CHOSEN = (
    "up_time_percent paper_up_time_percent startups shutdowns sell_mw paper_sell_mw buy_mw paper_buy_mw "
    "lower_bound paper_lower_bound low high"
)
_GAPS = f"{_PLAN} gap gap_high paper_least_gap_high paper_most_gap_high seconds"
_TIMES = "eval_scens eval_batches optimisation_seconds evaluation_seconds"
_LIMITS = (
    "eval_scens eval_batches lower_bound lower_bound_low lower_bound_high upper_bound upper_bound_low "
    "upper_bound_high"
)


def tables(cells: Sequence[Record], by_plant: Sequence[Records]) -> dict[str, TitledTable]:
    """By file name."""
    replications = [record for own in by_plant for record in own.replications()]
    gaps = [record for own in by_plant for record in own.gaps()]
    sizes = [record for own in by_plant for record in own.sizes()]
    by_evaluation = [_flat(cell, choice) for cell in cells for choice in cell["evaluations"]]
    chosen = [_flat(cell, cell["evaluations"][-1]) for cell in cells]  # at the largest evaluation size
    warm = [record for record in chosen if record["warm_ratio"] is not None]
    made = {
        "table1": _first_setting(cells[0], replications),
        "table3": _table("Sizes of the problems", "", sizes, first=_SIZES),
        "table4": _table("Time with a warm start over time without", "warm_ratio paper_warm_ratio", warm),
    }
    for number, title, columns, records in (
        (5, "replications solved, and distinct plans", _COUNTS, chosen),
        (7, "the chosen plans and their lower bounds", _CHOSEN, chosen),
        (9, "upper bounds on the gap, by Procedure 2", _GAPS, gaps),
    ):
        for case in (own.case for own in by_plant):
            name = f"Case {case}" if case in (1, 2) else case
            own = [record for record in records if record["case"] == case]
            made[f"table{number + (case == 2)}"] = _table(f"{name}: {title}", columns, own)
    return made | {
        "appendix_c": _table("Means over the replications of each setting", _MEANS, chosen),
        "replications": _table("Every replication", f"replication objective {_SOLVE}", replications),
        "bounds": _table("The chosen plans", f"{_PLAN} lower_bound low high", chosen),
        "figure1": _table("Mean seconds of a solve", "seconds paper_seconds", chosen),
        "figure2": _table("Bounds within a solve", "replication iteration point best bound", _traces(cells)),
        "figures3_4": _table("Seconds of Procedure 1, by stage", _TIMES, by_evaluation),
        "figures5_6_d9_d10": _table("Both bounds and their intervals", _LIMITS, by_evaluation),
    }


def _table(title: str, columns: str, records: Sequence[Record], first: str = _SETTING) -> TitledTable:
    """Columns of the paper's figures are left out where it has none."""
    names = f"{first} {columns}".split()
    kept = [c for c in names if not c.startswith("paper_") or any(r.get(c) is not None for r in records)]
    return TitledTable(title=title, columns=kept, rows=[[record.get(c) for c in kept] for record in records])


def _flat(cell: Record, choice: Record) -> Record:
    """A cell at one size of the evaluation, with a column for each figure."""
    record = choice | cell | choice["lower_bound"] | {"evaluation_seconds": choice["seconds"]}
    for name in ("lower_bound", "upper_bound"):
        bound = record[name]
        record |= {name: bound["estimate"], f"{name}_low": bound["low"], f"{name}_high": bound["high"]}
    return record | {f"paper_{name}": value for name, value in (cell["paper"] or {}).items()}


def _first_setting(cell: Record, replications: list[Record]) -> TitledTable:
    setting = [cell[key] for key in _SETTING.split()]
    own = [record for record in replications if [record[key] for key in _SETTING.split()] == setting]
    theirs = published()["table1_objectives"]
    if cell["paper"] and setting == [1, 0, None, 10] and len(own) == len(theirs):
        own = [record | {"paper_objective": value} for record, value in zip(own, theirs, strict=True)]
    title = "The replications of the first setting, in order of their objective"
    return _table(title, f"replication objective paper_objective {_SOLVE}", own)


def _traces(cells: Sequence[Record]) -> list[Record]:
    return [
        cell | {"replication": which, "iteration": iteration, "point": point, "best": best, "bound": bound}
        for cell in cells
        for which, trace in zip(("fewest iterations", "most iterations"), cell["traces"], strict=True)
        for iteration, (point, best, bound) in enumerate(zip(*trace.values(), strict=True), 1)
    ]
