"""Downloads of grid operators and exchanges: output, load, reserve prices and single quarter hours."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
from input_files import instants, moments, write
from shared_files import shared

from vpp_mpisppy import Battery, Data, InputError, Load, Plant
from vpp_mpisppy.readers.load import load_week
from vpp_mpisppy.readers.sources import exports_in
from vpp_mpisppy.readers.tables.archive import only_file
from vpp_mpisppy.readers.time.columns import find_time_columns
from vpp_mpisppy.readers.time.timeline import Reading, read_timeline
from vpp_mpisppy.samples import Sample

BERLIN = ZoneInfo("Europe/Berlin")
AUTUMN = moments("2025-10-25", 49, BERLIN)
HOUR = dt.timedelta(hours=1)
STORE = Battery(
    power_mw=1, energy_mwh=1, charge_efficiency=1, discharge_efficiency=1, initial_mwh=0, final_mwh=0
)


def read(path):
    """The instants of a file's rows, and its table."""
    (export,) = exports_in(only_file(path), "price")
    table = export.table
    times = export.times or find_time_columns(table)
    timeline = read_timeline(table, times, export.reading(Reading()), np.ones(len(table), dtype=bool))
    return timeline.instants.tolist(), table


def column(table, name):
    return table.numbers(table.names.index(name)).tolist()


def span(time, form="%d.%m.%Y %R"):
    return f"{time:{form}} - {time + HOUR:{form}}"


def smard(separator, *names, suffix=" [MWh] Berechnete Auflösungen"):
    return separator + ";".join(name + suffix for name in names)


TOTALS = {
    "SMARD": (smard("Datum von;Datum bis;", "Wind Offshore", "Wind Onshore", "Photovoltaik"),
        lambda t: f"{t:%d.%m.%Y %R};{t + HOUR:%d.%m.%Y %R};1.000,5;2.000;7",
        {"wind (MWh)": 3000.5, "solar (MWh)": 7}),
    "SMARD's load": (smard("Datum von;", "Netzlast", "Netzlast inkl. Pumpspeicher", "Residuallast"),
        lambda t: f"{t:%d.%m.%Y %R};50.000;51.000;9", {"load (MWh)": 50000}),
    "SMARD in English": (smard("Start date;", "Total (grid load)", suffix=" [MWh] Original resolutions"),
        lambda t: f"{t:%b %d, %Y %I:%M %p};50,000", {"load (MWh)": 50000}),
    "older SMARD": (smard("Datum;Uhrzeit;", "Wind Offshore", "Wind Onshore", suffix="[MWh]"),
        lambda t: f"{t:%d.%m.%Y;%R};-;1.250", {"wind (MWh)": 1250}),
    "older ENTSO-E": ("Area,MTU,Solar  - Actual Aggregated [MW],Wind Offshore  - Actual Aggregated [MW],"
        "Wind Onshore  - Actual Aggregated [MW]",
        lambda t: f"BZN|AT,{span(t)} (CET/CEST),7,n/e,20", {"wind (MW)": 20, "solar (MW)": 7}),
    "older ENTSO-E's load": ("Time (CET/CEST),Day-ahead Total Load Forecast [MW] - BZN|DE-LU,"
        "Actual Total Load [MW] - BZN|DE-LU", lambda t: f"{span(t)},5,6",
        {"load forecast (MW)": 5, "load (MW)": 6}),
    "older ENTSO-E's forecast": ("MTU (CET/CEST)," + ",".join(
        f"Generation - {kind}  [MW] {when}/ BZN|NL"
        for kind in ("Solar", "Wind Offshore", "Wind Onshore") for when in ("Day Ahead", "Intraday ")),
        lambda t: f"{span(t)},1,2,3,4,5,6", {"solar forecast (MW)": 1, "wind forecast (MW)": 8}),
    "ENTSO-E": ("MTU (CET/CEST),Area,Production Type,Generation (MW)",
        lambda t: "\n".join(f"{span(t, '%d/%m/%Y %T')},BZN|NL,{rest}" for rest in
                            ("Solar,7", "Fossil Gas,9", "Wind Offshore,1", "Wind Onshore,2")),
        {"wind (MW)": 3, "solar (MW)": 7}),
    "ENTSO-E's load": ("MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)",
        lambda t: f"{span(t, '%d/%m/%Y %T')},BZN|NL,6,5", {"load forecast (MW)": 5, "load (MW)": 6}),
}  # fmt: skip


@pytest.mark.parametrize("name", TOTALS)
def test_totals_are_named_for_what_they_hold(tmp_path, name):
    header, line, wanted = TOTALS[name]
    found, table = read(write(tmp_path, [header, *map(line, AUTUMN)]))
    assert found == instants(AUTUMN)
    assert {name: column(table, name) for name in wanted} == {n: [v] * 49 for n, v in wanted.items()}


def test_a_gap_in_offshore_wind_is_one_in_the_total(tmp_path):
    rows = [f"25.10.2025 0{hour}:00;{offshore};2" for hour, offshore in enumerate(("1", "-", "3"))]
    table = read(write(tmp_path, [smard("Datum von;", "Wind Offshore", "Wind Onshore"), *rows]))[1]
    assert column(table, "wind (MWh)") == pytest.approx([3, np.nan, 5], nan_ok=True)


@pytest.mark.parametrize(("name", "mw"), [("SMARD's load", 50000), ("ENTSO-E's load", 6)])
def test_a_download_of_load_serves_as_history(tmp_path, name, mw):
    times = moments("2025-06-02", 21 * 24, BERLIN)
    prices = pd.Series(np.random.default_rng(0).normal(50, 9, len(times)), pd.DatetimeIndex(times))
    history = write(tmp_path, [TOTALS[name][0], *map(TOTALS[name][1], times)])
    week = load_week(Data(prices=prices, history=history, hours=24), Plant([Load()]))
    assert week.source.draw(Sample(0, 4), range(4))["load_mw"] == pytest.approx(mw)


BLOCKS = [dt.datetime(2025, 10, day, hour, tzinfo=BERLIN) for day in (25, 26) for hour in range(0, 24, 4)]
FCR = "GERMANY_SETTLEMENTCAPACITY_PRICE"


def product(direction, time):
    return f"{direction}_{time.hour:02}_{time.hour + 4:02}"


@pytest.mark.parametrize("has_time", [False, True])
def test_fcr_is_priced_by_the_block_in_its_first_tender(tmp_path, has_time):
    rows = [
        f"{time.isoformat() if has_time else time.date()},{tender},{product('NEGPOS', time)},{price}"
        for at, time in enumerate(BLOCKS)
        for tender, price in ((1, at), (2, 99))
    ]
    header = f"{'time' if has_time else 'DATE_FROM'},TENDER_NUMBER,PRODUCTNAME,{FCR}_[EUR/MW]"
    found, table = read(write(tmp_path, [header, *rows]))
    assert (found, column(table, f"{FCR} (EUR/MW per block)")) == (instants(BLOCKS), list(range(12)))


def test_afrr_has_a_column_for_each_direction(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["DATE_FROM", "DATE_TO", "PRODUCT", "GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h]"])
    for direction, price in (("NEG", 3.5), ("POS", 8)):
        for time in BLOCKS:
            book.active.append([time.date(), time.date(), product(direction, time), price + time.hour])
    book.save(tmp_path / "results.xlsx")
    found, table = read(tmp_path / "results.xlsx")
    assert found == instants(BLOCKS)
    for direction, price in (("NEG", 3.5), ("POS", 8)):
        name = f"GERMANY_AVERAGE_CAPACITY_PRICE_{direction} [(EUR/MW)/h]"
        assert column(table, name) == [price + time.hour for time in BLOCKS]


def test_a_product_that_is_no_block_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2.*'NEGPOS_HT' is no block"):
        read(write(tmp_path, [f"DATE_FROM,PRODUCTNAME,{FCR}_[EUR/MW]", "2018-01-01,NEGPOS_HT,5"]))


@pytest.mark.parametrize(
    ("row", "start"),
    [
        ("06/16/2025,11,1,N", "2025-06-16T10:00-05:00"),
        ("06/16/2025,24,4,N", "2025-06-16T23:45-05:00"),
        ("11/02/2025,2,3,N", "2025-11-02T01:30-05:00"),
        ("11/02/2025,2,3,Y", "2025-11-02T01:30-06:00"),
        ("03/09/2025,4,1,N", "2025-03-09T03:00-05:00"),
    ],
)
def test_a_single_quarter_hour_of_ercot(tmp_path, row, start):
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,DSTFlag,SettlementPointName,SettlementPointPrice"
    (export,) = exports_in(only_file(write(tmp_path, [header, f"{row},HB_NORTH,7"])), "price")
    reading = export.reading(Reading(date_order=export.date_order))
    timeline = read_timeline(export.table, export.times, reading, np.array([True]))
    assert timeline.instants.tolist() == [dt.datetime.fromisoformat(start).timestamp()]


def test_ercots_quarter_hours_join_an_earlier_history():
    folder = shared("faults/sources/ercot_rt_files")
    data = Data(prices=[folder / "earlier_joined.csv.gz", folder / "intervals"], zone="HB_NORTH", hours=24)
    assert load_week(data, Plant([STORE])).history_prices[-2:] == pytest.approx([60.2325, 59.6775])


@pytest.mark.parametrize("encoding", ["utf-8", "cp932", "euc_jp"])
def test_jepx_by_the_name_of_an_area(tmp_path, encoding):
    times = moments("2025-01-06", 21 * 48, ZoneInfo("Asia/Tokyo"), 30)
    prices = np.random.default_rng(0).integers(5, 20, len(times))
    rows = [f"{t:%Y/%m/%d},{at % 48 + 1},{prices[at]},1" for at, t in enumerate(times)]
    header = "受渡日,時刻コード,エリアプライス東京(円/kWh),エリアプライス関西(円/kWh)"
    path = write(tmp_path, [header, *rows], encoding=encoding)
    week = load_week(Data(prices=path, zone="東京", hours=24), Plant([STORE]))
    assert week.history_prices == pytest.approx(1000 * prices.reshape(-1, 2).mean(axis=1))
    assert week.times[0] == "2025-01-27T00:00:00+09:00"


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("时间,电价", "gb18030"), ("時間,電價", "cp950"), ("일시,가격", "cp949"), ("Дата,Цена", "cp1251"),
        ("Période,Prix (€/MWh)", "cp1252"),
    ],
)  # fmt: skip
def test_a_code_page_is_known_by_the_words_of_the_header(tmp_path, header, encoding):
    table = read(write(tmp_path, [header, "2025-01-01T00:00Z,1", "2025-01-01T01:00Z,2"], encoding=encoding))[
        1
    ]
    assert table.names == header.split(",")
