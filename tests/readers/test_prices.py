import datetime as dt
import logging
from collections import Counter
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import MADRID, history_of, instants, moments, price_lines, warnings_in, write

from vpp_mpisppy.errors import InputError

SPRING, AUTUMN = "2024-03-30", "2024-10-26"


def three_days(first, minutes=60):
    return moments(first, (71 if first == SPRING else 73) * 60 // minutes, minutes=minutes)


def periods(times):
    """Each time's count within its local day, from 1."""
    seen = Counter()
    for time in times:
        seen[time.date()] += 1
        yield seen[time.date()]


def an_hour_on(time):
    return (time.astimezone(dt.UTC) + dt.timedelta(hours=1)).astimezone(time.tzinfo)


LAYOUTS = {
    "naive": ("time,price", lambda t, p, v: f"{t:%Y-%m-%d %H:%M},{v}"),
    "no header": (None, lambda t, p, v: f"{t.isoformat()},{v}"),
    "row numbers": (",time,value", lambda t, p, v: f"{v + 7},{t.isoformat()},{v}"),
    "utc": ("HourUTC,HourDK,SpotPriceEUR", lambda t, p, v: f"{t.astimezone(dt.UTC):%F %R},{t:%F %R},{v}"),
    "unix": ("timestamp,price", lambda t, p, v: f"{t.timestamp():.0f},{v}"),
    "end first": ("end,start,price", lambda t, p, v: f"{an_hour_on(t).isoformat()},{t.isoformat()},{v}"),
    "end only": ("Interval ending,price", lambda t, p, v: f"{an_hour_on(t).isoformat()},{v}"),
    "end only, German": ("Ende;Preis", lambda t, p, v: f"{an_hour_on(t).isoformat()};{v}"),
    "zone in the title": ("Prices (UTC)\ntime,price", lambda t, p, v: f"{t.astimezone(dt.UTC):%F %R},{v}"),
    "time of export": ("Exported 10:15 UTC\ntime,price", lambda t, p, v: f"{t:%F %R},{v}"),
    "pandas series": (",0", lambda t, p, v: f"{t},{v}"),
    "lines in quotes": ('"time,price"', lambda t, p, v: f'"{t},{v}"'),
    "esios": ("id;geoid;geoname;value;datetime", lambda t, p, v: f"600;3;España;{v};{t.isoformat()}"),
    "date and stamp": ("day,stamp,price", lambda t, p, v: f"{t:%F},{t.isoformat()},{v}"),
    "date and time": ("Datum;Uhrzeit;Preis", lambda t, p, v: f"{t:%d.%m.%Y;%H:%M};{v},0"),
    "date and span": ("Date;Hours;Price", lambda t, p, v: f"{t:%d/%m/%Y;%H}-{t.hour + 1:02};{v}"),
    "to 24:00": ("date,time,price", lambda t, p, v: f"{t:%F},{t.hour + 1:02}:00,{v}"),
    "to 00:00": ("date,time,price", lambda t, p, v: f"{t:%F},{(t.hour + 1) % 24:02}:00,{v}"),
    "periods": ("Fecha;Hora;Precio", lambda t, p, v: f"{t:%d/%m/%Y};{p};{v}"),
    "hours from 0": ("date,hour,price", lambda t, p, v: f"{t:%Y%m%d},{t.hour},{v}"),
    "hour ending": ("date,hour ending,LMP", lambda t, p, v: f"{t:%m/%d/%Y},{t.hour + 1},{v}"),
    "calendar": ("year,month,day,hour,price", lambda t, p, v: f"{t.year},{t.month},{t.day},{p},{v}"),
    "spaces": ("time price", lambda t, p, v: f"{t.isoformat()}   {v}"),
    "abbreviations": ("time,price,volume (MWh)", lambda t, p, v: f"{t:%F %R %Z},{v},900"),
}


@pytest.mark.parametrize("first", [SPRING, AUTUMN])
@pytest.mark.parametrize("timezone", [None, "Europe/Madrid"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_hour_is_copied_or_lost_when_the_clocks_change(tmp_path, layout, timezone, first):
    header, row = LAYOUTS[layout]
    times = three_days(first)
    rows = [row(*cells) for cells in zip(times, periods(times), range(len(times)), strict=True)]
    history = history_of(write(tmp_path, [header, *rows] if header else rows), timezone=timezone)
    assert history.hours.tolist() == instants(times)
    assert history.prices.tolist() == list(range(len(times)))


@settings(max_examples=60)
@given(
    zone=st.sampled_from(["Europe/Lisbon", "Europe/Helsinki", "America/New_York", "Asia/Kolkata"]),
    first=st.sampled_from(["2024-03-09", SPRING, AUTUMN, "2024-11-02"]),
    minutes=st.sampled_from([60, 30, 15]),
    order=st.sampled_from(["forward", "backward", "shuffled"]),
    random=st.randoms(use_true_random=True),
)
def test_any_zone_resolution_and_row_order(tmp_path, zone, first, minutes, order, random):
    times = moments(first, 60 * 60 // minutes, ZoneInfo(zone), minutes)
    prices = [random.randint(-5000, 50000) / 100 for _ in times]
    spelling = "%FT%R%z" if order == "shuffled" else "%F %R"
    rows = [f"{time:{spelling}},{price}" for time, price in zip(times, prices, strict=True)]
    rows = {"forward": rows, "backward": rows[::-1], "shuffled": random.sample(rows, len(rows))}[order]
    history = history_of(write(tmp_path, ["time,price", *rows]), timezone=zone)
    assert history.hours.tolist() == instants(times[:: 60 // minutes])
    assert history.prices == pytest.approx(np.reshape(prices, (60, -1)).mean(axis=1))


@settings(max_examples=150)
@given(layout=st.sampled_from(list(LAYOUTS)), data=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, layout, data):
    header, row = LAYOUTS[layout]
    times = moments("2024-10-27", data.draw(st.sampled_from([1, 2, 25])))
    text = "\n".join([header or "", *(row(time, n + 1, n) for n, time in enumerate(times))])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        text = (
            text[:at]
            + data.draw(st.text('\n,;"-:./ 09x#²', max_size=3))
            + text[at + data.draw(st.integers(0, 9)) :]
        )
    try:
        history = history_of(write(tmp_path, [text]))
    except InputError as refusal:
        assert "data.csv" in str(refusal)
    else:
        assert np.isfinite(history.prices).all() and (np.diff(history.hours) == 3600).all()


def test_a_row_for_each_day_and_a_column_for_each_hour(tmp_path):
    header = "Date," + ",".join(f"Hour {hour}" for hour in range(1, 26)) + ",Average"
    days = [("2024-10-26", range(24)), ("2024-10-27", range(24, 49))]
    rows = [f"{day}," + ",".join(map(str, prices)) + "," * (26 - len(prices)) + "99" for day, prices in days]
    history = history_of(write(tmp_path, [header, *rows]), timezone="Europe/Madrid")
    assert history.hours.tolist() == instants(moments(AUTUMN, 49))
    assert history.prices.tolist() == list(range(49))


def test_a_workbook_with_typed_dates_and_times(tmp_path):
    times, book = three_days(AUTUMN), openpyxl.Workbook()
    for row in [["Day-ahead market"], [], [None, "Date", "Time", "Price (€/MWh)"]]:
        book.active.append(row)
    for number, time in enumerate(times):
        book.active.append([None, time.date(), time.time(), number + 1.125])
    book.save(tmp_path / "p.xlsx")
    history = history_of(tmp_path / "p.xlsx")
    assert history.hours.tolist() == instants(times)
    assert history.prices.tolist() == [number + 1.125 for number in range(73)]


def omie_list(folder, times, version=1, plus=0):
    rows = [f"{t:%Y;%m;%d};{p};-1;{p + plus};" for t, p in zip(times, periods(times), strict=True)]
    return write(folder, ["MARGINALPDBC;", *rows, "*"], f"marginalpdbc_{times[0]:%Y%m%d}.{version}")


@pytest.mark.parametrize(("day", "hours"), [("2025-10-01", 24), ("2026-03-29", 23), ("2025-10-26", 25)])
def test_omie_quarter_hours_become_hourly_means(tmp_path, caplog, day, hours):
    caplog.set_level(logging.INFO)
    history = history_of(omie_list(tmp_path, moments(day, 4 * hours, minutes=15)), zone="Spain")
    assert history.hours.tolist() == instants(moments(day, hours))
    assert history.prices.tolist() == [4 * hour + 2.5 for hour in range(hours)]
    assert "quarter hours were averaged" in caplog.text


def test_an_omie_folder_of_both_layouts_resolutions_and_several_versions(tmp_path):
    for version in (1, 2, 10):
        omie_list(tmp_path, moments("2025-09-30", 24), version, plus=100 * version)
    omie_list(tmp_path, moments("2025-10-01", 96, minutes=15))
    report = [
        "OMIE - Mercado de electricidad;Fecha Emisión :28/09/2025 - 13:00;;29/09/2025;Precio;;",
        "",
        ";" + "".join(f"{hour};" for hour in range(1, 25)),
        "Precio marginal en el sistema español (Cent/kWh);" + "  2,125;" * 24,
        "Precio marginal en el sistema portugués (Cent/kWh);" + "  9,000;" * 24,
    ]
    write(tmp_path, report, "report.txt", "latin-1")
    write(tmp_path, ["Notes"], "README.md")
    history = history_of(tmp_path, zone="ES")
    assert history.hours.tolist() == instants(moments("2025-09-29", 72))
    assert history.prices.tolist() == [21.25] * 24 + list(range(1001, 1025)) + [
        4 * h + 2.5 for h in range(24)
    ]
    with pytest.raises(InputError, match=r"several zones.*Portugal.*Spain.*Data.zone"):
        history_of(tmp_path)


def test_an_omie_day_that_breaks_off_is_not_read_as_longer_periods(tmp_path):
    with pytest.raises(InputError, match=r"periods run to 60.*complete"):
        history_of(omie_list(tmp_path, moments("2025-10-01", 60, minutes=15)), zone="Spain")


def test_daily_files_share_their_date_order_and_their_clock(tmp_path):
    times = moments("2024-03-30", 24 * 5 - 1)
    for day in {time.date() for time in times}:
        rows = [f"{time:%d/%m/%Y %H:%M},1" for time in times if time.date() == day]
        write(tmp_path, ["time,price", *rows], f"{day}.csv")
    assert history_of(tmp_path).hours.tolist() == instants(times)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("time,price_eur_mwh", 1),
        ("time,Precio (cent/kWh)", 10),
        ("time,price c€/kWh", 10),
        ("time,price_ct_per_kwh", 10),
        ("time,Pris öre/kWh", 10),
        ("time,GBp/kWh", 10),
        ("time,€/kWh", 1000),
        ("time,price per kWh", 1000),
        ("time,price\n,EUR/kWh", 1000),
        ("Plant of 50 MW: volumes in MWh and prices in ct/kWh\ntime,price", 10),
    ],
)
def test_prices_are_converted_to_per_mwh(tmp_path, header, factor):
    path = write(tmp_path, price_lines(moments(SPRING, 2), [2.5, -0.5], header))
    assert history_of(path).prices.tolist() == [2.5 * factor, -0.5 * factor]


@pytest.mark.parametrize(
    ("zone", "price"), [("DE", 1), ("germany", 1), ("DE-LU", 1), ("Anrainer", 2), ("DK2", 4), ("osterr", 5)]
)
def test_any_telling_part_of_a_name_picks_the_zone(tmp_path, zone, price):
    names = ["Deutschland/Luxemburg", "∅ Anrainer DE/LU", "Dänemark 1", "Dänemark 2", "Österreich"]
    header = "time," + ",".join(f"{name} [€/MWh]" for name in names)
    path = write(tmp_path, price_lines(moments(SPRING, 2), ["1,2,3,4,5"] * 2, header))
    assert history_of(path, zone=zone).prices.tolist() == [price] * 2


def test_zones_one_under_another(tmp_path):
    rows = [
        f"{t:%F %R},{area},{price}" for t in three_days(AUTUMN) for area, price in (("DK1", 1), ("DK2", 2))
    ]
    path = write(tmp_path, ["time,PriceArea,price", *rows])
    assert history_of(path, zone="dk2").prices.tolist() == [2] * 73
    with pytest.raises(InputError, match=r"several zones.*'DK1', 'DK2'"):
        history_of(path)


@pytest.mark.parametrize(
    ("header", "cells", "zone", "cause"),
    [
        ("time,area,price", "BZN|FI,1", "Spain", r"no zone 'Spain', only 'BZN\|FI'"),
        ("time,DK1,DK2", "1,2", "DK", "more than one zone like 'DK'"),
        ("time,DK1,DK2", "1,2", "NO2", "no zone like 'NO2'"),
        ("time,load (MW),precipitation (mm)", "1,2", None, "no column of prices"),
        ("time,price (cents)", "1", None, "not a price per MWh or kWh"),
        ("time,price (EUR/Wh)", "1", None, "not a price per MWh or kWh"),
        ("time,price", "1e30", None, "over the limit"),
    ],
)
def test_a_column_is_never_guessed(tmp_path, header, cells, zone, cause):
    with pytest.raises(InputError, match=cause):
        history_of(write(tmp_path, price_lines(moments(SPRING, 3), [cells] * 3, header)), zone=zone)


@pytest.mark.parametrize(
    ("names", "cause"),
    [(("EUR/MWh", "DKK/MWh"), "different currencies"), (("SE3", "SE4"), "different zones")],
)
def test_files_that_do_not_belong_together_are_refused(tmp_path, names, cause):
    for day, name in enumerate(names, start=1):
        write(tmp_path, price_lines(moments(f"2024-01-0{day}", 24), range(24), f"time,{name}"), f"{day}.csv")
    with pytest.raises(InputError, match=cause):
        history_of(tmp_path)


def without(tmp_path, missing, hours=200):
    lines = price_lines(moments("2024-01-01", hours), range(hours))
    return write(tmp_path, [line for hour, line in enumerate(lines, start=-1) if hour not in missing])


def test_a_short_gap_is_filled_and_named(tmp_path, caplog):
    assert history_of(without(tmp_path, {5, 6})).prices.tolist() == list(range(200))
    assert "2024-01-01 05:00+01:00 to 2024-01-01 06:00+01:00" in warnings_in(caplog)


def test_a_long_gap_is_refused_only_in_the_fitted_weeks(tmp_path):
    path = without(tmp_path, range(5, 9))
    with pytest.raises(InputError, match=r"gap in the fitted weeks.*01-01 05:00.*01-01 08:00"):
        history_of(path)
    assert history_of(path, weeks=1).prices.tolist() == list(range(32, 200))


def test_many_short_gaps_and_coarse_steps_are_refused(tmp_path):
    with pytest.raises(InputError, match="lacks 20 of the 200"):
        history_of(without(tmp_path, range(5, 200, 10)))
    with pytest.raises(InputError, match="every 2 hours"):
        history_of(without(tmp_path, range(1, 200, 2)))
    with pytest.raises(InputError, match="no times of day"):
        history_of(write(tmp_path, ["date,price", "2024-01-01,1", "2024-01-02,2"]))


def test_an_hour_twice_needs_the_same_price(tmp_path):
    lines = price_lines(moments("2024-01-01", 9), range(9))
    assert history_of(write(tmp_path, [*lines, lines[4]])).prices.tolist() == list(range(9))
    with pytest.raises(InputError, match=r"2024-01-01 03:00\+01:00 comes twice.*3 .*line 5.*77 .*line 11"):
        history_of(write(tmp_path, [*lines, "2024-01-01T03:00+01:00,77"]))


def test_a_missing_quarter_hour_is_named(tmp_path, caplog):
    lines = price_lines(moments("2024-01-01", 12, minutes=15), range(12))
    assert history_of(write(tmp_path, lines[:6] + lines[7:])).prices == pytest.approx([1.5, 17 / 3, 9.5])
    assert "missing from the mean of 2024-01-01 01:00" in warnings_in(caplog)


def test_a_price_in_the_skipped_hour_shows_a_wrong_clock(tmp_path, caplog):
    times = moments(SPRING, 72, dt.UTC)
    path = write(tmp_path, ["time,price", *(f"{time:%F %R},1" for time in times)])
    with pytest.raises(InputError, match=r"line 28.*skip 2024-03-31 02:00.*timezone='UTC\+01:00"):
        history_of(path, timezone="Europe/Madrid")
    assert history_of(path).hours.tolist() == instants(times)
    assert "names no time zone" in warnings_in(caplog)


def test_a_stray_offset_that_would_repeat_an_hour_is_mended(tmp_path, caplog):
    times = moments("2024-01-01", 200, MADRID)
    lines = price_lines(times, range(200))
    lines[4] = lines[4].replace("+01:00", "+00:00")
    assert history_of(write(tmp_path, lines)).prices.tolist() == list(range(200))
    assert "line 5: the offset" in warnings_in(caplog)


def test_a_bad_stamp_late_in_a_file_is_named_by_its_own_line(tmp_path):
    lines = price_lines(moments("2024-01-01", 35), range(35))
    with pytest.raises(InputError, match=r"line 37, column 'time': '25:00' is not a time"):
        history_of(write(tmp_path, [*lines, "2024-01-02 25:00,1"]))
