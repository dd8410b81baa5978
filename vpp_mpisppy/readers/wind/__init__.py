"""Wind speeds: an ensemble, or one measured series."""

from dataclasses import dataclass, replace
from pathlib import Path

from vpp_mpisppy.data_options import Data, Tabular, named_tables
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers import zones
from vpp_mpisppy.readers.choice import Choice, rows_of_place, tells_rows_apart
from vpp_mpisppy.readers.pipeline import Request, read_series
from vpp_mpisppy.readers.quantities import SPEED
from vpp_mpisppy.readers.sanity import check_speeds
from vpp_mpisppy.readers.series import Series
from vpp_mpisppy.readers.sources.export import Export
from vpp_mpisppy.readers.time.clock import Clock, clock_option
from vpp_mpisppy.readers.time.record import Record
from vpp_mpisppy.readers.wind.columns import height_of, speed_columns, with_components_combined
from vpp_mpisppy.readers.words import mentions, quoted_listing
from vpp_mpisppy.series import WIND_SPEED

_WANTED = r"wind\w*|speed|members?|viento"
_STATION = r"station\w*|poste|nom|name|site|stn|estacion|mast"
_NO_MAST = r"temp\w*|elev\w*|alt\w*|sea level|a ?s ?l|humidity|pressure|station height|rotor|diameter"
_HIGHEST_MAST_M = 200


@dataclass(frozen=True)
class Wind:
    source: str
    paths: list[Path]
    series: list[Record]  # of speeds in m/s, each with the name of its member or mast as its `source`
    height_m: float | None

    @property
    def measured(self) -> Record | None:
        """The one series, where there is no ensemble."""
        series = [one for one in self.series if len(one)]
        return series[0] if len(series) == 1 else None


def read_wind(given: Tabular, data: Data, market: Clock) -> Wind:
    request = Request(
        sought={WIND_SPEED: SPEED},
        choose=_choose,
        wanted=_WANTED,
        unnamed="wind speed",
        market=market,
        given=clock_option(data.wind_timezone, "Data.wind_timezone"),
        clock_option="Data.wind_timezone",
    )
    found, paths = read_series(named_tables(given, "Data.wind"), request, data)
    speeds = found[WIND_SPEED]
    height, *others = {extract.choice.height_m for extract in speeds.extracts}
    if others:
        raise InputError(
            f"{speeds.source} has sheets for different heights. Save the right one as its own file."
        )
    remarks = [f"station {station}"] if (station := speeds.extracts[0].choice.zone) else []
    if height is None:
        log.info("Wind from " + speeds.understood(*remarks, "taken as at hub height"))
        _warn_of_hinted_height(speeds)
    else:
        law = f"at {height:g} m, brought to each hub by the power law (hub / {height:g} m)^(1/7)"
        log.info("Wind from " + speeds.understood(*remarks, law))
    check_speeds(speeds)
    series = [
        replace(record.before(), source=name or speeds.columns[0].title)
        for name, record in speeds.members.items()
    ]
    return Wind(speeds.source, paths, series, height)


def _choose(export: Export, data: Data) -> list[Choice]:
    choice = Choice.of(export.rearranged(with_components_combined(export.table)), members=True)
    table, free, keys = choice.table, choice.free, choice.keys
    naming = [c for c in free if mentions(table.names[c], _STATION) and tells_rows_apart(table, keys, c)]
    wanted = data.wind_column.split(",") if data.wind_column else []
    table, stations = rows_of_place(table, keys, naming, wanted, "Data.wind_column", "stations")
    left = ",".join(part for part in wanted if not zones.matching(part, stations))
    free = [column for column in free if column not in naming]
    columns, height = speed_columns(table, free, left, data.wind_height, choice.export.minor)
    if choice.member is not None and len(columns) > 1:
        names = quoted_listing([table.names[column] for column in columns], 8)
        raise InputError(
            f"{table.source} has a column of members and several speeds: {names}. "
            "Choose one with Data.wind_column."
        )
    choice = replace(choice, table=table, zone=stations[0] if stations else None, moments=True)
    return [replace(choice, columns={WIND_SPEED: columns}, height_m=height or export.mast_m)]


def _warn_of_hinted_height(speeds: Series) -> None:
    lines = [line for line in speeds.columns[0].table.title.split("\n") if not mentions(line, _NO_MAST)]
    height = next(filter(None, map(height_of, [Path(speeds.source).name, *lines])), 0)
    if 1 <= height <= _HIGHEST_MAST_M:
        log.warning(
            f"{speeds.source}: its name or title speaks of {height:g} m, but the speeds are taken as at hub "
            f"height. If they are for {height:g} m, give Data(wind_height={height:g})."
        )
