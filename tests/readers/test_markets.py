"""Exports in the layouts of other markets, each with made-up prices over both clock changes."""

import datetime as dt
from collections import Counter
from itertools import pairwise
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from input_files import history_of, instants, moments, price_lines, warnings_in, write

from vpp_mpisppy.errors import InputError

CHANGES = {
    "Europe": [("2024-03-30", 71), ("2024-10-26", 73)],
    "America": [("2024-03-09", 71), ("2024-11-02", 73)],
    "Australia": [("2024-10-05", 72)],
}


def periods(zone, first, hours, minutes=60):
    """Each with its local start t and end e, the same in UTC as u and ue, its count p and its price v."""
    times, seen = moments(first, hours * 60 // minutes + 1, ZoneInfo(zone), minutes), Counter()
    for number, (start, end) in enumerate(pairwise(times)):
        seen[start.date()] += 1
        u, ue = start.astimezone(dt.UTC), end.astimezone(dt.UTC)
        yield SimpleNamespace(t=start, e=end, u=u, ue=ue, p=seen[start.date()], v=number + 0.5, h=start.hour)


def assert_read(history, rows, minutes=60):
    each = 60 // minutes
    assert history.hours.tolist() == instants(row.t for row in rows[::each])
    assert history.prices == pytest.approx(np.reshape([row.v for row in rows], (-1, each)).mean(axis=1))


def eve(row):
    return row.t.date() - dt.timedelta(days=1)


BERLIN, CHICAGO = "Europe/Berlin", "America/Chicago"
# The clock, minutes in a period, Data.zone, the header, and the lines of a period.
EXPORTS = {
    "Nord Pool": (BERLIN, 60, "Oslo", ";Hours;SYS;FI;Oslo",
        lambda r: f"{r.t:%d-%m-%Y;%H}\xa0-\xa0{(r.h + 1) % 24:02};1;2;{r.v}"),
    "GME": (BERLIN, 15, None, "Data;Ora;Periodo;€/MWh",
        lambda r: f"{r.t:%d/%m/%Y};{(r.p + 3) // 4};{r.p};{r.v}"),
    "other counts": (BERLIN, 60, None, "Date,Hour of the week,Hour,Tariff period,Price",
        lambda r: f"{r.t:%F},{24 * r.t.weekday() + r.p},{r.p},{1 + (r.h > 7)},{r.v}"),
    "hours in any language": (BERLIN, 60, None, "Nap;Sorszám;EUR/MWh", lambda r: f"{r.t:%F};{r.p};{r.v}"),
    "PSE": (BERLIN, 15, None, "dtime,period,rce_pln,dtime_utc,period_utc",
        lambda r: f"{r.e:%F %T},{r.t:%R} - {r.e:%R},{r.v},{r.ue:%F %T},{r.u:%R} - {r.ue:%R}"),
    "APG": (BERLIN, 60, None, "Zeit von [CET/CEST],Preis",
        lambda r: f"{r.t:%d.%m.%Y %H}{'B' * r.t.fold}:00:00,{r.v}"),
    "zone of each stamp": (BERLIN, 60, None, "Datum;von;Zeitzone von;Preis",
        lambda r: f"{r.t:%d.%m.%Y;%R;%Z};{r.v}"),
    "day of the trade": (BERLIN, 60, None, "Trade date,Delivery date,Hour,Price",
        lambda r: f"{eve(r)},{r.t:%F},{r.p},{r.v}"),
    "time of the update": (BERLIN, 60, None, "Date,Hour,Price,Last update",
        lambda r: f"{r.t:%F},{r.p},{r.v},{eve(r)} 13:05"),
    "merged dates": (BERLIN, 60, None, "Date;Hour;Price",
        lambda r: f"{r.t.date() if r.p == 1 else ''};{r.p};{r.v}"),
    "spans under 'ending'": (BERLIN, 60, None, "Date,Hour ending,Price",
        lambda r: f"{r.t:%F,%R}-{r.h + 1:02}:00,{r.v}"),
    "hour ending from 0": (BERLIN, 60, None, "Date,Hour ending,Price",
        lambda r: f"{r.e:%F},{r.e.hour},{r.v}"),
    "last minute": (BERLIN, 60, None, "End,Price", lambda r: f"{r.t:%F %H}:59,{r.v}"),
    "ends on the clock": (BERLIN, 15, None, "Period end,Price", lambda r: f"{r.e:%F %R},{r.v}"),
    "Elexon": ("Europe/London", 30, "APX", "SettlementDate,DataProvider,SettlementPeriod,Price",
        lambda r: f"{r.t:%F},APXMIDP,{r.p},{r.v}\n{r.t:%F},N2EXMIDP,{r.p},0"),
    "ENTSO-E's library": (BERLIN, 60, "FR", "DateTime(UTC),AreaCode,MapCode,Price[Currency/MWh]",
        lambda r: f"{r.u:%F %T},10YPL-AREA,PL,1\n{r.u:%F %T},10YFR-RTE,FR,{r.v}"),
    "ERCOT day-ahead": (CHICAGO, 60, "HB_WEST", "DeliveryDate,HourEnding,SettlementPoint,Price,DSTFlag",
        lambda r: "\n".join(f"{r.t:%m/%d/%Y},{r.h + 1:02}:00,{hub},{'NY'[r.t.fold]}"
                            for hub in ("HB_NORTH,1", f"HB_WEST,{r.v}"))),
    "ERCOT real-time": (CHICAGO, 15, None, "Delivery Date,Delivery Hour,Delivery Interval,Price",
        lambda r: f"{r.t:%m/%d/%Y},{r.h + 1},{r.t.minute // 15 + 1},{r.v}"),
    "PJM": (CHICAGO, 60, "west, total_lmp", "datetime_beginning_utc,pnode_name,total_lmp_da,loss_price_da",
        lambda r: "\n".join(f"{r.u:%m/%d/%Y %I:%M:%S %p},{hub},2" for hub in ("EAST,1", f"WEST,{r.v}"))),
    "SPP": (CHICAGO, 60, None, "Interval,GMTIntervalEnd,LMP,MLC",
        lambda r: f"{r.e:%m/%d/%Y %T},{r.ue:%m/%d/%Y %T},{r.v},1"),
    "CAISO": (CHICAGO, 60, None, "INTERVALSTARTTIME_GMT,LMP_TYPE,POS,MW",
        lambda r: f"{r.u:%FT%T}-00:00,MCC,0,1\n{r.u:%FT%T}-00:00,LMP,0,{r.v}"),
    "AESO": (CHICAGO, 60, None, "Date (HE),Price ($)",
        lambda r: f"{r.t:%m/%d/%Y} {r.h + 1:02}{'*' * r.t.fold},{r.v}"),
    "AEMO": ("Australia/Brisbane", 30, None, "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP",
        lambda r: f"NSW1,{r.e:%Y/%m/%d %T},7000,{r.v}"),
}  # fmt: skip


@pytest.mark.parametrize("name", EXPORTS)
def test_every_period_of_an_export_is_in_its_place(tmp_path, name):
    clock, minutes, zone, header, line = EXPORTS[name]
    for first, hours in CHANGES[clock.partition("/")[0]]:
        rows = list(periods(clock, first, hours, minutes))
        order = "mdy" if clock == CHICAGO else None
        path = write(tmp_path, [header, *map(line, rows)])
        assert_read(history_of(path, zone=zone, timezone=clock, date_order=order), rows, minutes)


def test_aemo_needs_no_option_even_for_a_part_of_a_day(tmp_path):
    clock, _, _, header, line = EXPORTS["AEMO"]
    rows = list(periods(clock, "2024-10-05 07:00", 5, 5))
    assert_read(history_of(write(tmp_path, [header, *map(line, rows)])), rows, 5)


def test_whole_days_that_close_with_midnight(tmp_path, caplog):
    def history(minutes):
        rows = list(periods("UTC", "2024-06-03", 48, minutes))
        return history_of(write(tmp_path, ["time (UTC),price", *(f"{r.e:%F %R},{r.v}" for r in rows)])), rows

    assert_read(*history(15), 15)
    assert not warnings_in(caplog)
    history(60)
    assert "name the column 'hour ending'" in warnings_in(caplog)


@pytest.mark.parametrize("layout", ["day,{hours}", "year,month,day,{hours}", "a column for each day"])
def test_days_by_hours(tmp_path, caplog, layout):
    rows, days = list(periods(BERLIN, "2024-10-26", 73)), {}
    for row in rows:
        days.setdefault(row.t.date(), [""] * 25)[row.p - 1] = str(row.v)
    if "{hours}" in layout:
        spelling = "%Y,%m,%d" if "year" in layout else "%Y%m%d"
        lines = [layout.format(hours=",".join(map(str, range(1, 26))))]
        lines += [f"{day:{spelling}}," + ",".join(prices) for day, prices in days.items()]
    else:
        lines = ["Hour," + ",".join(map(str, days))]
        lines += [f"{p + 1}," + ",".join(prices[p] for prices in days.values()) for p in range(25)]
        lines += ["Peak,1,2,3"]
    assert_read(history_of(write(tmp_path, lines), timezone=BERLIN), rows)
    assert "period 25 is taken as the last of its day" in warnings_in(caplog)


def test_days_by_hours_with_the_repeated_hour_last(tmp_path, caplog):
    rows, days = list(periods(BERLIN, "2024-10-26", 73)), {}
    for row in rows:
        days.setdefault(row.t.date(), [""] * 25)[24 if row.t.fold else row.h] = str(row.v)
    lines = [",".join(["day", *map(str, range(1, 25)), "3B"])]
    lines += [",".join([str(day), *prices]) for day, prices in days.items()]
    assert_read(history_of(write(tmp_path, lines), timezone=BERLIN), rows)
    assert not warnings_in(caplog)


def test_a_short_day_shows_that_the_columns_count_the_hours(tmp_path, caplog):
    rows, days = list(periods(BERLIN, "2024-03-31", 24 * 211)), {}
    for row in rows:
        days.setdefault(row.t.date(), [""] * 25)[row.p - 1] = str(row.v)
    lines = [",".join(["day", *map(str, range(1, 26))])]
    lines += [",".join([str(day), *prices]) for day, prices in days.items()]
    assert_read(history_of(write(tmp_path, lines), timezone=BERLIN), rows)
    assert not warnings_in(caplog)


@pytest.mark.parametrize("passes", ["2 2A 3", "2 3A 3B", "2 3 3B", "2 3 03X", "2 3 3*", "2 3 25", "2 25 3"])
@pytest.mark.parametrize("timezone", [BERLIN, None])
@pytest.mark.parametrize("order", [1, -1])
def test_every_way_to_number_the_repeated_hour(tmp_path, passes, timezone, order):
    rows = list(periods(BERLIN, "2024-10-26", 73))
    labels = [*range(1, 25), 1, *passes.split(), *range(4, 25), *range(1, 25)]
    lines = [f"{row.t:%F};{label};{row.v}" for row, label in zip(rows, labels, strict=True)]
    assert_read(history_of(write(tmp_path, ["Data;Godzina;Cena", *lines[::order]]), timezone=timezone), rows)


def test_dates_that_a_spreadsheet_of_another_locale_swapped(tmp_path, caplog):
    """Over a whole year no day is missing or comes twice, so only the order of the rows shows the swap."""
    rows, book = list(periods("UTC", "2023-01-01", 24 * 365)), openpyxl.Workbook()
    book.active.append(["Date", *(f"Hour {hour}" for hour in range(1, 25))])
    for at in range(0, len(rows), 24):
        day = rows[at].t.date()
        cell = day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"
        book.active.append([cell, *(row.v for row in rows[at : at + 24])])
    book.save(tmp_path / "p.xlsx")
    assert_read(history_of(tmp_path / "p.xlsx", timezone="UTC"), rows)
    assert "is 2023-01-02, as after a spreadsheet has mixed up day and month" in warnings_in(caplog)


def two_hours(tmp_path, header, cells, encoding="utf-8"):
    lines = price_lines(moments("2024-01-01", 2), [cells] * 2, f"time,{header}")
    return write(tmp_path, lines, encoding=encoding)


@pytest.mark.parametrize(
    ("header", "cells", "price"),
    [
        ("Cena [gr/kWh]", "2.5", 25),
        ("Cena [zł/kWh]", "0.5", 500),
        ("Prix (centimes/kWh)", "2.5", 25),
        ("Цена руб./кВт·ч", "2.5", 2500),
        ("day_ahead,gas price", "80,30", 80),
        ("value,DE solar", "80,3000", 80),
    ],
)
def test_the_column_and_its_unit(tmp_path, header, cells, price):
    assert history_of(two_hours(tmp_path, header, cells)).prices.tolist() == [price] * 2


@pytest.mark.parametrize(
    ("header", "cells", "encoding", "zone", "cause"),
    [
        ("Ár (fillér/kWh)", "2.5", "utf-8", None, "main unit or its hundredth"),
        ("Pris (öre/kWh)", "2.5", "cp850", None, "main unit or its hundredth"),
        ("SYS,FI,Oslo", "1,2,3", "utf-8", None, "several zones or prices"),
        ("area,PriceDKK,PriceEUR", "DK1,7,1", "utf-8", "DK2, EUR", "no zone 'DK2', only 'DK1'"),
    ],
)
def test_a_doubtful_column_or_unit_is_refused(tmp_path, header, cells, encoding, zone, cause):
    with pytest.raises(InputError, match=cause):
        history_of(two_hours(tmp_path, header, cells, encoding), zone=zone)


@pytest.mark.parametrize(
    ("header", "encoding", "warning"),
    [("price (EUR/kWh)", "utf-8", "If it is in cents"), ("Τιμή", "cp1253", "save it as UTF-8")],
)
def test_a_unit_that_may_be_misread_is_warned_of(tmp_path, caplog, header, encoding, warning):
    history_of(two_hours(tmp_path, header, "8.5", encoding))
    assert warning in warnings_in(caplog)


def test_two_dates_that_differ_are_not_chosen_between(tmp_path):
    lines = [f"{eve(r)},{r.t:%F},{r.p},{r.v}" for r in periods(BERLIN, "2024-06-03", 48)]
    with pytest.raises(InputError, match=r"different dates in 'A' and 'B'.*delivery date"):
        history_of(write(tmp_path, ["A,B,hour,price", *lines]))
    history = history_of(write(tmp_path, ["A,delivery date,hour,price", *lines]), timezone=BERLIN)
    assert history.hours.tolist() == instants(moments("2024-06-03", 48))
