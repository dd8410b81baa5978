"""The user's series as they were understood, in our own units. An empty cell has no value."""

from collections.abc import Mapping, Sequence

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.report.files import Columns, json_ready


def history_table(prices: Sequence[tuple[str, float]], others: Mapping[str, Floats]) -> Columns:
    columns = [*zip(*prices, strict=True), *map(json_ready, others.values())]
    return ["time", "price", *others], list(zip(*columns, strict=True))


def forecast_table(times: Sequence[str], forecasts: Mapping[str, Floats]) -> Columns:
    """A series with fewer members than another is empty in the further ones."""
    series, silent = list(map(json_ready, forecasts.values())), [None] * len(times)
    count, rows = max(map(len, series)), []
    for member in range(count):
        columns = [members[member] if member < len(members) else silent for members in series]
        rows += [
            [time, *[member + 1] * (count > 1), *values]
            for time, *values in zip(times, *columns, strict=True)
        ]
    return ["time", *["member"] * (count > 1), *forecasts], rows
