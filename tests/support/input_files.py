"""Small price and wind files for the readers' tests, with times from the standard library alone."""

import datetime as dt
import math
import random
from zoneinfo import ZoneInfo

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.plant.assets.thermal.unit import Thermal
from vpp_mpisppy.plant.assets.wind import WindFarm
from vpp_mpisppy.plant.portfolio import Plant
from vpp_mpisppy.readers.prices import read_prices
from vpp_mpisppy.readers.prices.history import history_before

MADRID = ZoneInfo("Europe/Madrid")
FARM = WindFarm(capacity_mw=30, hub_height_m=100, curve_speed_ms=(3, 13, 25), curve_output=(0, 1, 1))
WINDY = Plant([FARM])


def burner(heat_rate=2):
    zero = "min_power_mw fixed_cost variable_cost hot_start_cost cold_start_cost shutdown_cost cold_start_h"
    keys = dict.fromkeys(("max_power_mw", "ramp_up_mw", "ramp_down_mw", "startup_ramp_mw"), 50)
    keys |= {"shutdown_ramp_mw": 50, "min_up_h": 1, "min_down_h": 1, "initial_status_h": -1}
    unit = Thermal(
        fuel_series="gas", heat_rate=heat_rate, initial_power_mw=0, **keys, **dict.fromkeys(zero.split(), 0)
    )
    return Plant([unit])


def moments(first, count, zone=MADRID, minutes=60):
    """Evenly spaced instants from a local time on, shown on the zone's clock."""
    start = dt.datetime.fromisoformat(first).replace(tzinfo=zone).timestamp()
    return [dt.datetime.fromtimestamp(start + 60 * minutes * n, zone) for n in range(count)]


def instants(times):
    return [int(time.timestamp()) for time in times]


def write(folder, lines, name="data.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(("\n".join(lines) + "\n").encode(encoding))
    return path


def price_lines(times, prices, header="time,price"):
    return [header, *(f"{time.isoformat()},{price}" for time, price in zip(times, prices, strict=True))]


def market_prices(count, seed=1):
    noise = random.Random(seed)
    return [round(50 + 20 * math.sin(n * math.pi / 12) + noise.gauss(0, 5), 2) for n in range(count)]


def history_of(path, weeks=1000, **options):
    return history_before(read_prices(Data(prices=path, **options)), None, weeks)


def warnings_in(caplog):
    return "\n".join(record.message for record in caplog.records if record.levelname == "WARNING")
