"""What some publishers leave unsaid in their tables."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from vpp_mpisppy.readers import omie
from vpp_mpisppy.readers.clock import Clock, fixed_zone
from vpp_mpisppy.readers.stamps import HOUR
from vpp_mpisppy.readers.table import Table
from vpp_mpisppy.readers.words import mentions

_SMARD_CLOCK = Clock(ZoneInfo("Europe/Berlin"), "SMARD's clock")
_AEMO_CLOCK = Clock(fixed_zone(10 * HOUR), "AEMO's clock")
_SMARD_COLUMN = r"(?:berechnete |original ?)auflosungen|(?:calculated|original) resolutions"


def spelt_out(table: Table) -> tuple[Table, Clock | None]:
    """The table with names that say what its columns hold, and the publisher's clock if it has one."""
    names = [name.casefold() for name in table.names]
    if names[:4] in (["date", "hour", "portugal", "spain"], ["data", "hora", "portugal", "espanha"]):  # REN
        return table, omie.CLOCK
    if any(mentions(name, _SMARD_COLUMN) for name in names):
        return table, _SMARD_CLOCK
    if {"settlementdate", "rrp"} <= set(names):
        return _annotated(table, {"settlementdate": "period end", "rrp": "AUD/MWh"}), _AEMO_CLOCK
    if {"intervalstarttime_gmt", "lmp_type"} <= set(names):  # CAISO lists a price's parts under it, as "MW"
        totals = table.cells[:, names.index("lmp_type")] == "LMP"
        table = table.where(totals) if totals.any() else table
        return _annotated(table, dict.fromkeys(("mw", "prc", "value"), "USD/MWh")), None
    return table, None


def _annotated(table: Table, notes: dict[str, str]) -> Table:
    names = [f"{name} ({note})" if (note := notes.get(name.casefold())) else name for name in table.names]
    return replace(table, names=names)
