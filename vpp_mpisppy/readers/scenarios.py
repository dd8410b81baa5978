"""The user's own scenarios: `scenario,hour,price`, the plant's other series, and perhaps `probability`."""

import difflib
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.data_options import MAX_HOURS, Data, Tabular
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.named import SOLAR_MW, columns_for, only_column
from vpp_mpisppy.readers.quantities import POWER_PRICE, Quantity, read_columns
from vpp_mpisppy.readers.settings import decimal_option
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.readers.tables.layout import table_among
from vpp_mpisppy.readers.tables.table import Table
from vpp_mpisppy.readers.words import listing, mentions, quoted, quoted_listing, words
from vpp_mpisppy.series import PRICE, WIND_MW, Horizon
from vpp_mpisppy.uncertainty.given import ListedScenarios, in_steps

PROBABILITY_TOLERANCE = 1e-3  # three thirds typed as 0.333
MAX_OUTPUT_MW = 1e6
MAX_VALUE = 1e9

_NO_OPTIONS = Data()
_PRICE = replace(POWER_PRICE, codes=())  # A scenario may well hold a price cap, such as 9,999.

_SPELLINGS = {
    "scenario": r"scenarios?|scen",
    "hour": r"hours?",
    "step": r"steps?",
    "price": r"prices?",
    "wind_mw": r"wind(?: power| output)?(?: [kmg]wh?)?|windmw",
    "probability": r"probability|probabilities|prob|weights?",
}
# Words that show a column to be another, as in "wind speed" and "scenario weight".
_LOOKALIKES = {"wind_mw": "speed|m ?s|km ?h", "scenario": _SPELLINGS["probability"]}


def read_scenarios(
    path: Tabular, needs: Mapping[str, Quantity] = {}, data: Data = _NO_OPTIONS
) -> ListedScenarios:
    """In the order of their names, whatever the order of the rows.

    `needs` gives the quantity of each series besides the price. `Data.hours` keeps only the first so many.
    """
    hours, step_minutes = data.hours, data.step
    table = table_among(only_file(path, "Data.scenarios", PRICE).grids(), "scenarios?", decimal_option(data))
    period = _period(table, step_minutes)
    per_hour = 1 if period == "hour" else 60 // step_minutes
    columns = _columns(table, needs, period)
    hour_of = _periods(table, columns[period], period, per_hour)
    names, scenario_of = _scenarios(table, columns["scenario"], hour_of)
    rows = _arrange(table, names, scenario_of, hour_of, period)
    held, rest = divmod(rows.shape[1], per_hour)
    if rest:
        raise InputError(
            f"{table.source} has {rows.shape[1]} steps, which do not fill their last hour at "
            f"Data(step={step_minutes}). Complete the last hour, or correct Data.step."
        )
    if hours is not None and hours > held:
        raise InputError(f"{table.source} has {held} hours, fewer than Data(hours={hours}).")
    series, units = {}, {}
    for name, quantity in {PRICE: _PRICE, **needs}.items():
        (column,) = read_columns(table, [columns[name]], quantity)
        series[name], units[name] = column.rates(1 / per_hour), column.unit
        _check_values(table, columns[name], name, series[name])
    if WIND_MW in columns.keys() - needs and any(t.strip("0.,") for t in set(table.texts(columns[WIND_MW]))):
        unused = quoted(table.names[columns[WIND_MW]])
        log.warning(f"{table.source}: the plant has no wind farm, so {unused} is not used.")
    probability = None
    if "probability" in columns:
        probability = _probabilities(table, columns["probability"], names, rows)
    horizon = Horizon(hours or held, 60 // per_hour)
    used = rows[:, : horizon.steps]
    weights = "equally likely" if probability is None else "weighted"
    said = f"{len(names):,}, {weights}, {'the first ' * (used.size < rows.size)}{horizon.hours} hours each"
    if horizon.step_minutes > step_minutes:
        said += f", each hour's values held in its steps of {step_minutes} minutes"
    if (unit := units[PRICE]) and unit.factor != 1:
        said += f"; prices converted from {unit.name}"
    log.info(f"Scenarios from {table.source}: {said}.")
    listed = ListedScenarios(horizon, {name: values[used] for name, values in series.items()}, probability)
    return in_steps(listed, step_minutes)


def _period(table: Table, step_minutes: int) -> str:
    """Whether the rows count hours or steps."""
    has_steps = any(words(name) in (("step",), ("steps",)) for name in table.names)
    if has_steps and step_minutes == 60 and not any(mentions(name, "hours?") for name in table.names):
        raise InputError(
            f"{table.source} has a column 'step' and no column 'hour'. Give the minutes in a step with "
            "Data(step=15) or Data(step=30), or name the column 'hour'."
        )
    return "step" if has_steps and step_minutes < 60 else "hour"


def _columns(table: Table, needs: Collection[str], period: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    # A series of the user's own goes by its very name, perhaps with a unit, before any loose spelling.
    for key in (name for name in needs if name not in _SPELLINGS):
        if found := columns_for(table, [c for c in table.columns if c not in columns.values()], key):
            columns[key] = only_column(table, found, key)
    known = {
        key: spellings for key, spellings in _SPELLINGS.items() if key not in {"hour", "step"} - {period}
    }
    for key, spellings in known.items():
        rest = [c for c in table.columns if c not in columns.values()]
        found = [c for c in rest if mentions(table.names[c], spellings)]
        found = [c for c in found if key not in _LOOKALIKES or not mentions(table.names[c], _LOOKALIKES[key])]
        found = [c for c in found if words(table.names[c]) == words(key)] or found
        if found:
            columns[key] = only_column(table, found, key)
    unused = [table.names[c] for c in table.columns if c not in columns.values()]
    for key in (key for key in (*known, *needs) if key not in columns):
        close = difflib.get_close_matches(key, [name.lower() for name in unused], 1, 0.7)
        if close or key in ("scenario", period, "price", *needs):
            hint = f" Is {quoted(close[0])} meant?" if close else ""
            raise InputError(
                f"{table.source} has no column {key!r}. Its columns are {table.column_listing()}; it needs "
                f"scenario, {period}, price{''.join(f', {name} (for the plant)' for name in needs)} and may "
                f"have probability.{hint}"
            )
    if unused:
        log.warning(f"{table.source}: not used: the column {quoted_listing(unused)}.")
    return columns


def _periods(table: Table, column: int, period: str, per_hour: int) -> Ints:
    numbers, most = table.complete_numbers(column, small=per_hour == 1), MAX_HOURS * per_hour
    one = "an hour" if per_hour == 1 else "a step"
    cure = f"{period.capitalize()}s are integers that count from 1, up to the limit of {most}."
    wrong = (numbers < 1) | (numbers > most) | (numbers % 1 != 0)
    table.refuse(wrong, column, f"{{cell}} is not {one} of the plan. {cure}")
    return numbers.astype(np.int64) - 1


def _scenarios(table: Table, column: int, hour_of: Ints) -> tuple[list[str], Ints]:
    """The names, and each row's among them. "Low" and "low." are one scenario unless they share an hour."""
    names, scenario_of = table.labels(column)
    spellings: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        spellings.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), []).append(place)
    for places in (places for places in spellings.values() if places[1:]):
        rows = np.isin(scenario_of, places)
        if len(np.unique(hour_of[rows])) == rows.sum():
            scenario_of[rows] = np.bincount(scenario_of[rows]).argmax()
    kept, scenario_of = np.unique(scenario_of, return_inverse=True)
    return [names[place] for place in kept], scenario_of


def _arrange(table: Table, names: list[str], scenario_of: Ints, hour_of: Ints, period: str) -> Ints:
    """The table's row for each scenario and hour. Each pair must come exactly once."""
    horizon = int(hour_of.max()) + 1
    slots = scenario_of * horizon + hour_of
    order = np.argsort(slots, kind="stable")
    if (twice := np.diff(slots[order]) == 0).any():
        one, other = order[twice.argmax() :][:2]
        raise InputError(
            f"{table.place(other)}: scenario {quoted(names[scenario_of[one]])} has {period} "
            f"{hour_of[one] + 1} twice, also on line {table.lines[one]}. Keep one."
        )
    if (short := np.bincount(scenario_of) < horizon).any():
        scenario = int(short.argmax())
        lacking = np.setdiff1d(np.arange(horizon), hour_of[scenario_of == scenario]) + 1
        raise InputError(
            f"{table.source}: scenario {quoted(names[scenario])} lacks {period} "
            f"{listing(list(map(str, lacking)), 8)}. Every scenario needs each {period} from 1 to {horizon}."
        )
    return order.reshape(len(names), horizon)


def _check_values(table: Table, column: int, name: str, values: Floats) -> None:
    least, most = (0, MAX_OUTPUT_MW) if name in (WIND_MW, SOLAR_MW) else (-MAX_VALUE, MAX_VALUE)
    table.refuse(np.isnan(values), column, "{cell} is no value. Fill it in.")
    wrong = (values < least) | (values > most)
    table.refuse(wrong, column, f"{values[wrong.argmax()]:g} is not from {least:g} to {most:g}. Correct it.")


def _probabilities(table: Table, column: int, names: list[str], rows: Ints) -> Floats:
    """A scenario's probability stands on all of its rows, or on some with the rest left empty."""
    stated = table.shares(column)[rows]
    least, most = np.fmin.reduce(stated, axis=1), np.fmax.reduce(stated, axis=1)
    for wrong, fault in (
        (np.isnan(most), "has no probability"),
        (most - least > 1e-12, "has different probabilities on its rows, {least:g} and {most:g}"),
        (least < 0, "has the negative probability {least:g}"),
    ):
        if wrong.any():
            at = int(wrong.argmax())
            raise InputError(
                f"{table.place(rows[at, 0])}: scenario {quoted(names[at])} "
                f"{fault.format(least=least[at], most=most[at])}. Give each scenario one probability from 0 "
                "to 1."
            )
    total = float(most.sum())
    if abs(total - 1) > PROBABILITY_TOLERANCE + 1e-12:
        raise InputError(
            f"{table.source}: the probabilities of the {len(names):,} scenarios sum to {total:.9g}, not 1. "
            "Correct them, or remove the column to make the scenarios equally likely."
        )
    if abs(total - 1) > 1e-9:
        log.info(f"{table.source}: the probabilities sum to {total:.9g} and were scaled to 1.")
    return most / total
