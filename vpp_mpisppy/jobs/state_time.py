"""A run must begin at the time that its plant's initial state is for."""

import datetime as dt
import os
import re
from pathlib import Path

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.options import Problem
from vpp_mpisppy.series import Horizon

_HOUR = dt.timedelta(hours=1)
_FIRST_LINE = re.compile(rb"# The plant at (\d{4}-[\d-]{5}T[\d:]{8}[+-]\d\d:\d\d), if schedule")


def check_start(problem: Problem, state_time: dt.datetime | None, horizon: Horizon, origin: str) -> None:
    data, start = problem.data, horizon.start
    if start is None:
        if state_time is not None:
            log.info(
                f"The scenarios have no dates, so they are taken to begin at state_time, {_show(state_time)}."
                " With Data.start that is checked, and reserve blocks follow a clock change."
            )
        return
    if state_time is not None:
        if fault := _mismatch(state_time, start, data, horizon.hours):
            raise InputError(
                f"{origin}: state_time says that {fault} If the state is right for this start, change "
                "state_time or remove it."
            )
    elif (noted := _noted_time(problem)) and (fault := _mismatch(noted, start, data, horizon.hours)):
        log.warning(f"{origin}: its first line says that {fault}")
    known = data.known_hours
    if known and known % 24 == 0 and (shift := known - int(horizon.clock_hours()[known])):
        log.warning(
            f"The clocks change within the {known} known hours, which begin at {_show(start)}. For full "
            f"days, give Data(known_hours={known + shift})."
        )


def _noted_time(problem: Problem) -> dt.datetime | None:
    """An older next_plant.toml has its time only in a comment, which an edit may have left behind."""
    if not (isinstance(problem.plant, str | os.PathLike) and Path(problem.plant).is_file()):
        return None
    found = _FIRST_LINE.match(Path(problem.plant).read_bytes())
    try:
        return dt.datetime.fromisoformat(found[1].decode()) if found else None
    except ValueError:
        return None


def _mismatch(state: dt.datetime, start: dt.datetime, data: Data, hours: int) -> str:
    """Both times and the cure; empty if they agree."""
    if state.tzinfo is None:
        state = state.replace(tzinfo=start.tzinfo, fold=start.fold)
    if not (late := (start.astimezone(dt.UTC) - state.astimezone(dt.UTC)) / _HOUR):
        return ""
    cure, known = f"Give Data(start='{_show(state)}').", data.known_hours + late
    if data.prices is None and data.scenarios is None:
        cure = "That is the paper week. Give your own Data.prices or Data.scenarios."
    elif late % 1:
        cure = "A plan begins with a full hour of its prices."
    elif data.start is None and known <= 0:
        cure = "Add the newer prices to Data.prices, or give the plant file of an earlier run."
    elif data.start is None and known <= hours:
        cure = f"Give Data(known_hours={known:.0f}), or Data(start='{_show(state)}')."
    return f"the plant's state is for {_show(state)}, but the run begins at {_show(start)}. {cure}"


def _show(time: dt.datetime) -> str:
    return time.isoformat(timespec="seconds" if time.second else "minutes")
