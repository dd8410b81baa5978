import datetime as dt
import json
import pickle
import subprocess
import sys

import pytest
from input_files import WINDY, market_prices, moments, price_lines, warnings_in, write

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.load import load_week

PAST = moments("2024-09-02", 7 * 168)  # summer time throughout, to 20 October
PRICES = market_prices(len(PAST))


@pytest.fixture
def prices(tmp_path):
    return write(tmp_path, price_lines(PAST, PRICES), "prices.csv")


def ensemble(folder, first):
    rows = [f"{time.isoformat()},{at % 9},{at % 7},0" for at, time in enumerate(moments(first, 168))]
    return write(folder, ["time,member1,member2,member3", *rows], "wind.csv")


def iso(times):
    return [time.isoformat() for time in times]


def test_the_plan_follows_the_history_across_a_clock_change(tmp_path, prices, caplog):
    wind = ensemble(tmp_path, "2024-10-21")
    week = pickle.loads(pickle.dumps(load_week(Data(prices=prices, wind=wind), WINDY)))
    assert week.times == iso(moments("2024-10-21", 168))
    assert week.times[-1] == "2024-10-27T22:00:00+01:00"
    assert (week.history_times, week.history_prices.tolist()) == (iso(PAST), PRICES)
    assert (week.source.horizon.hours, week.files, week.listed) == (168, [prices, wind], None)
    assert json.loads(json.dumps([week.view()["price_fit"], week.view()["wind_fit"]]))[1]["Members"] == 3
    assert "whose clocks change before the plan ends" in warnings_in(caplog)
    assert "3 members show little" in warnings_in(caplog)


def test_later_prices_are_never_used(tmp_path):
    weeks = []
    for later in (PRICES[-168:], [4000] * 168):
        lines = price_lines(PAST, PRICES[:-168] + later)
        del lines[-169]  # filling this last hour of the history must not look ahead either
        weeks.append(load_week(Data(prices=write(tmp_path, lines), start="2024-10-14")))
    assert weeks[0].history_times == weeks[1].history_times == iso(PAST[:-169])
    assert weeks[0].mean_price.tolist() == weeks[1].mean_price.tolist()


def test_start_is_local_time_in_the_zone_of_the_data(tmp_path):
    path = write(tmp_path, price_lines([time.astimezone(dt.UTC) for time in PAST], PRICES))
    for options, first in [
        ({"start": "2024-10-14"}, "2024-10-14T00:00:00+00:00"),
        ({"start": "14.10.2024 06:00", "timezone": "Europe/Madrid"}, "2024-10-14T06:00:00+02:00"),
        ({"start": "2024-10-14T00:00+02:00"}, "2024-10-13T22:00:00+00:00"),
    ]:
        assert load_week(Data(prices=path, hours=1, **options)).times == [first]


def test_a_short_gap_before_the_start_is_forecast_across(prices, caplog):
    week = load_week(Data(prices=prices, start="2024-10-24", hours=24, history_weeks=6))
    assert (week.times, week.history_times) == (iso(moments("2024-10-24", 24)), iso(PAST[168:]))
    assert "The 72 h between are forecast too" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("2024-10-24 01:00", "gap of 73 hours"),
        ("2024-09-02", "no prices before"),
        ("2024-09-06 04:00", r"prices\.csv: .*100 hours"),
        ("2024-10-14 06:30", "not the start of an hour"),
        ("2025-03-30 02:00", "the clocks skip it"),
        ("03/10/2024", "Data.date_order"),
        ("Monday", "Data.start: 'Monday' is not a date"),
    ],
)
def test_impossible_starts(prices, start, cause):
    with pytest.raises(InputError, match=cause):
        load_week(Data(prices=prices, start=start))


def test_prices_without_a_zone_are_not_matched_to_a_forecast_with_one(tmp_path):
    path = write(tmp_path, ["time,price", *(f"{t:%F %R},{p}" for t, p in zip(PAST, PRICES, strict=True))])
    with pytest.raises(InputError, match=r"cannot be matched.*Data.timezone"):
        load_week(Data(prices=path, wind=ensemble(tmp_path, "2024-10-21")), WINDY)


def test_wind_alone_joins_the_paper_weeks_prices(tmp_path):
    paper = load_week(Data(), WINDY)
    week = load_week(Data(wind=ensemble(tmp_path, "2014-08-25")), WINDY)
    assert week.times == paper.times == iso(moments("2014-08-25", 168))
    assert week.source.price.mean.tolist() == paper.source.price.mean.tolist()
    assert week.view()["wind_fit"]["Members"] == 3


def test_scenarios_are_listed_and_start_labels_their_hours(tmp_path):
    path = write(tmp_path, ["scenario,hour,price", "1,1,5", "1,2,6", "2,1,7", "2,2,8"])
    week = load_week(Data(scenarios=path))
    assert (week.listed.price.tolist(), week.listed_count, week.times) == ([[5, 6], [7, 8]], 2, None)
    week = load_week(Data(scenarios=path, start="2024-03-31 01:00", timezone="CET"))
    assert week.times == ["2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00"]


@pytest.mark.parametrize(
    ("options", "needs_wind", "cause"),
    [
        ({"scenarios": "s", "prices": "p"}, True, "cannot go with Data.prices"),
        ({"prices": "p"}, True, "Data.prices needs Data.wind"),
        ({"prices": "p", "wind": "w"}, False, "no wind farm"),
        ({"prices": []}, False, "names no file"),
        ({"start": "2024-01-01"}, True, "Data.start has no effect without Data.prices or Data.scenarios"),
        ({"scenarios": "s", "arima": "(1,0,1)"}, True, "Data.arima has no effect"),
        ({"wind_height": 10}, True, "Data.wind_height has no effect"),
        ({"prices": "p", "hours": 745}, False, "from 1 to 744"),
        ({"hours": 0}, True, "from 1 to 744"),
        ({"prices": "p", "history_weeks": 1041}, False, "from 1 to 1,040"),
        ({"wind": "w", "wind_height": float("nan")}, True, "Give 1 to 1000 metres"),
        ({"prices": "p", "timezone": "Mars"}, False, "not a time zone"),
    ],
)
def test_options_are_refused_before_any_file_is_opened(options, needs_wind, cause):
    with pytest.raises(InputError, match=cause):
        load_week(Data(**options), WINDY if needs_wind else None)


def test_the_paper_week_does_not_import_pandas():
    script = (
        "import sys; from vpp_mpisppy.readers.load import Data, load_week; "
        "load_week(Data(step=15)); "
        "print(sorted({'pandas', 'openpyxl', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
