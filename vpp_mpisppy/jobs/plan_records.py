"""Checks a stored plan against all that its file records of the plant and the week that it was made for.

Variables are named by an asset's place in the plant file. So where assets or contract blocks have changed
places since, their decisions follow them. A file that contradicts itself is refused, and any other
difference gets a warning, since a plan may well be tried on another week or a changed plant.
"""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.xhat import StoredPlan
from vpp_mpisppy.results.csv_files import inert
from vpp_mpisppy.results.plan import VARIABLE, Place, Plan, PlanRow, rows_of_first_release
from vpp_mpisppy.text.numbers import known

Row = Mapping[str, Any]
_MOST_DIFFERENCES = 4


def as_read(name: str) -> str:
    """A name, less what writing it to a table and reading it back may change."""
    return " ".join(re.sub(r"(^|;)'+", r"\1", unicodedata.normalize("NFC", inert(name))).split())


def matched_names(source: str, stored: StoredPlan, plant: Row, any_plan: Plan) -> list[str]:
    """The variable of `plant` that each stored value belongs to. `any_plan` is one for that plant."""
    names = stored.names or []
    rows, then = _records(source, stored)
    places = _new_places(then, plant)
    moved = [_moved(name, places) for name in names]
    now = {row.variable: row for own in any_plan.values() for row in own}
    pairs = {index: row for index, row in enumerate(rows) if row and moved[index] in now}
    for index, row in pairs.items():
        _check_row(row, names[index], now[moved[index]])
    repriced = _follow_prices(pairs, moved, now)
    if moved != names:
        first = next(pair for pair in zip(names, moved, strict=True) if pair[0] != pair[1])
        log.info(f"{source}: the plant's order has changed, so {first[0]} is now {first[1]}, and so on.")
    other_hours = [
        f"hour {now[moved[index]].hour} began at {row['time']} (now {now[moved[index]].time})"
        for index, row in pairs.items()
        if not _is_same_time(row.get("time"), now[moved[index]].time)
    ]
    if differences := [*other_hours[:1], *_other_data(then, places, plant), *repriced * (not stored.results)]:
        log.warning(
            f"{source} was made for another plant or week: {'; '.join(differences[:_MOST_DIFFERENCES])}"
            f"{'; and more' * (len(differences) > _MOST_DIFFERENCES)}. It is taken as a plan for this one."
        )
    return moved


def _records(source: str, stored: StoredPlan) -> tuple[list[Row], dict[Place, Row]]:
    """A row of plan.csv for each value, if it has one, and what is known of each asset."""
    if "plant" in stored.results:
        try:
            return _records_in_results(source, stored)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(
                f"{source} is damaged under `plant`, `plan` or `week`. Give its plan.csv."
            ) from None
    assets: dict[Place, Row] = {}
    for name, row in zip(stored.names or [], stored.rows, strict=False):
        if (parts := VARIABLE.fullmatch(name)) and row.get("asset"):
            first = assets.setdefault((parts[1], int(parts[2])), {"name": row["asset"]})["name"]
            if as_read(first) != as_read(row["asset"]):
                raise InputError(
                    f"{row['place']}: {name} is of {row['asset']!r}, but other rows call "
                    f"{parts[1]}[{parts[2]}] {first!r}. Correct the variable or the asset."
                )
    return list(stored.rows), assets


def _records_in_results(source: str, stored: StoredPlan) -> tuple[list[Row], dict[Place, Row]]:
    results = stored.results
    by_name: dict[str, dict[str, Any]] = {
        row["variable"]: dict(row, place=source) for row in results.get("plan_rows", ())
    }
    # The first release wrote no rows, and a later file must still agree with its own `plan`.
    by_name |= {row["variable"]: dict(row, place=source) for row in rows_of_first_release(results)}
    for name, row in by_name.items():
        if not math.isclose(value := results["xhat"].get(name, row["value"]), row["value"], abs_tol=1e-6):
            raise InputError(
                f"{source}: {name} is {value:g} under `xhat` and {row['value']:g} under `plan`. "
                "To change a plan, edit its plan.csv."
            )
        row["price"] = None if row.get("price") is None else float(row["price"])
    assets: dict[Place, Row] = {
        (kind, number): dict(asset, name=str(asset["name"]))
        for kind, listed in results["plant"].items()
        if isinstance(listed, list)
        for number, asset in enumerate(listed, 1)
    }
    grid = {("grid", 0): dict(results["plant"]["grid"] or {"export_limit_mw": None, "import_limit_mw": None})}
    return [by_name.get(name, {}) for name in stored.names or []], assets | grid


def _new_places(then: Mapping[Place, Row], plant: Row) -> dict[Place, int]:
    """Assets are known again by name and data, then by name, then by data. The others fill the gaps."""
    places: dict[Place, int] = {}
    for kind, assets in plant.items():
        if not isinstance(assets, list | tuple):
            continue
        free = dict(enumerate(assets, 1))
        waiting = sorted({*free, *(number for its_kind, number in then if its_kind == kind)})
        for tests in ((_same_name, _same_data), (_same_name,), (_same_data,), ()):
            for stays in (True, False):
                for number in list(waiting):
                    old = then.get((kind, number), {})
                    fits = (
                        n for n in free if (n == number or not stays) and all(t(old, free[n]) for t in tests)
                    )
                    if (found := next(fits, None)) is not None:
                        places[kind, number] = found
                        waiting.remove(number)
                        del free[found]
        places |= {(kind, number): len(assets) + extra for extra, number in enumerate(waiting, 1)}
    return places


def _same_name(old: Row, new: Row) -> bool:
    return bool(old.get("name")) and as_read(old["name"]) == as_read(new["name"])


def _same_data(old: Row, new: Row) -> bool:
    return len(old) > 1 and all(new.get(key) == value for key, value in old.items() if key != "name")


def _moved(name: str, places: Mapping[Place, int]) -> str:
    parts = VARIABLE.fullmatch(name)
    if parts is None:
        return name
    return f"{name[: parts.start(2)]}{places.get((parts[1], int(parts[2])), parts[2])}]{parts[3]}"


def _check_row(row: Row, name: str, now: PlanRow) -> None:
    for column, expected in (("decision", now.decision), ("hour", now.hour)):
        value = row.get(column)
        if value and value == value and value != expected:  # an empty number is NaN
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            raise InputError(
                f"{row['place']}: the {column} is {shown}, but that of {name} is {expected or 'none'}. "
                "Correct the one that is wrong."
            )


def _follow_prices(rows: Mapping[int, Row], names: list[str], now: Mapping[str, PlanRow]) -> list[str]:
    """Rename the blocks whose price has gone to another one. Returns the prices that are gone."""

    def has_other_price(index: int, block: PlanRow) -> bool:
        price = rows[index].get("price")
        return known(price) and known(block.price) and not math.isclose(price, block.price, rel_tol=1e-9)

    strays = {index: now[names[index]] for index in rows if has_other_price(index, now[names[index]])}
    free, found = list(strays.values()), {}
    for index, own in strays.items():
        alike = (b for b in free if (b.asset, b.decision, b.hour) == (own.asset, own.decision, own.hour))
        if (block := next((b for b in alike if not has_other_price(index, b)), None)) is None:
            prices = ((b.variable, rows[i]["price"], b.price) for i, b in strays.items())
            return [f"{name} had the price {old:g} (now {new:g})" for name, old, new in prices]
        found[index] = block.variable
        free.remove(block)
    for index, name in found.items():
        names[index] = name
    return []


def _is_same_time(then: Any, now: str | None) -> bool:
    if not (then and now):
        return True
    try:
        old, new = dt.datetime.fromisoformat(then), dt.datetime.fromisoformat(now)
    except (ValueError, TypeError):
        return False
    return old == (new if old.tzinfo else new.replace(tzinfo=None))


def _other_data(then: Mapping[Place, Row], places: Mapping[Place, int], plant: Row) -> list[str]:
    differences = []
    for (kind, number), old in then.items():
        if kind == "grid":
            label, new = "[grid]", plant["grid"] or {}
        elif places.get((kind, number), math.inf) <= len(plant.get(kind) or ()):
            label, new = f"{kind}[{number}]", plant[kind][places[kind, number] - 1]
        else:
            differences.append(f"{kind}[{number}] is gone")
            continue
        differences += [
            f"{key} of {label} was {value!r:.60} (now {new.get(key)!r:.60})"
            for key, value in old.items()
            if (value and not _same_name(old, new) if key == "name" else value != new.get(key))
        ]
    return differences
