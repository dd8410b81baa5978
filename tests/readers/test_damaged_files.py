"""A damaged table file gives a result or a refusal, and never another exception."""

import csv
import io
import json
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import MADRID, history_of, instants, moments, price_lines
from source_files import HOURS, MARKETS, WEATHER

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.time.clock import Clock
from vpp_mpisppy.readers.wind import read_wind
from vpp_mpisppy.readers.wind.members import members_for

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AUTUMN = moments("2024-10-26", 49)  # the clocks go back
REPLY = {
    "utc_offset_seconds": 0,
    "hourly_units": {"wind_speed_10m": "m/s", "wind_speed_10m_member01": "m/s"},
    "hourly": {
        "time": [f"{time:%FT%R}" for time in HOURS[:4]],
        "wind_speed_10m": [1.5] * 4,
        "wind_speed_10m_member01": [2.5] * 4,
    },
}
# Each with its Data.zone.
PRICES = [
    *(([header, *map(line, AUTUMN[:24])], zone) for _, zone, _, header, line in MARKETS.values()),
    (price_lines(AUTUMN, range(49)), None),
    (["date;hour;price", *(f"27.10.2024;{hour};1,5" for hour in range(1, 26))], None),
    (["day," + ",".join(map(str, range(1, 25))), *(f"2024-06-0{day}" + ",7" * 24 for day in (1, 2))], None),
    (["MARGINALPDBC;", *(f"2024;06;03;{hour};1.5;2.5;" for hour in range(1, 25)), "*"], "Spain"),
    (["time,Day Ahead Auction,Day Ahead Auction 15 min", *(f"{t:%FT%R%z},1,2" for t in HOURS)], None),
]
WINDS = [
    *([header, *map(line, HOURS)] for _, header, line in WEATHER.values()),
    ["time,member,wind", *(f"{time:%F %R},{member},5" for time in HOURS for member in (1, 2))],
    [json.dumps(REPLY, indent=0)],
]
SCRAPS = [
    "", ",", ";", "\n", '"', "#", "-", ":", " ", "{", "[", "0", "25", "-1", "1e999", "9" * 25, "nan", "²",
    "\x00", "1900-01-01", "2199-12-31 24:00", "time", "null",
]  # fmt: skip
SHARES = st.floats(0, 1, exclude_max=True)
DAMAGE = st.lists(
    st.tuples(
        st.sampled_from(["cell", "column", "rows", "twice", "text", "cut"]),
        SHARES,
        SHARES,
        st.sampled_from(SCRAPS),
    ),
    min_size=1,
    max_size=3,
)


def damaged(lines, damage):
    text = "\n".join(lines)
    for kind, where, how_far, scrap in damage:
        mark = ";" if text.count(";") > text.count("\n") / 2 else ","
        rows = [line.split(mark) for line in text.split("\n")]
        row, at = int(where**2 * len(rows)), int(where**2 * len(text))  # more often near the header
        if kind in ("text", "cut"):
            text = text[:at] + scrap + text[at + int(3 * how_far) :] * (kind == "text")
            continue
        span = slice(row, row + 1 + int(how_far * len(rows)))
        if kind in ("rows", "twice"):
            rows[span] = rows[span] * 2 * (kind == "twice")
        else:
            for cells in rows[row : row + 1 if kind == "cell" else None]:
                cells[int(how_far * len(cells))] = scrap
        text = "\n".join(map(mark.join, rows))
    return text


def packed(text, form):
    stream = io.BytesIO()
    if form == "text":
        return text.encode()
    if form == "zip":
        with zipfile.ZipFile(stream, "w") as archive:
            archive.writestr(zipfile.ZipInfo("data.csv"), text, zipfile.ZIP_DEFLATED)
    else:
        book = openpyxl.Workbook()
        for cells in csv.reader(text.replace("\x00", "").splitlines(), delimiter=";" if ";" in text else ","):
            book.active.append(cells)
        book.save(stream)
    return stream.getvalue()


def read_as_wind(path):
    wind = read_wind(path, Data(), Clock(MADRID, "test"))
    members = members_for(wind, np.array(instants(HOURS[:3])), MADRID)
    assert ((members >= 0) & (members <= 90)).all()


def read_as_prices(path, zone=None, timezone=None):
    history = history_of(path, zone=zone, timezone=timezone)
    assert len(history.prices) == len(history.hours) > 0
    assert (abs(history.prices) <= 1e7).all()


FORMS = st.sampled_from(["text"] * 6 + ["zip", "xlsx"])


@settings(max_examples=100)
@given(file=st.sampled_from(PRICES), damage=DAMAGE, form=FORMS, timezone=st.sampled_from([None, "CET"]))
def test_damaged_prices(tmp_path, file, damage, form, timezone):
    (tmp_path / "data").write_bytes(packed(damaged(file[0], damage), form))
    with suppress(InputError):
        read_as_prices(tmp_path / "data", file[1], timezone)


@settings(max_examples=100)
@given(lines=st.sampled_from(WINDS), damage=DAMAGE, form=FORMS)
def test_damaged_wind(tmp_path, lines, damage, form):
    (tmp_path / "data").write_bytes(packed(damaged(lines, damage), form))
    with suppress(InputError):
        read_as_wind(tmp_path / "data")


@settings(max_examples=60)
@given(
    path=st.sampled_from([(key,) for key in REPLY] + [("hourly", key) for key in REPLY["hourly"]]),
    value=st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*SCRAPS, "\ud800"]),
        lambda inner: (
            st.lists(inner, min_size=4, max_size=4)
            | st.dictionaries(st.sampled_from(SCRAPS), inner, max_size=2)
        ),
        max_leaves=6,
    ),
)
def test_a_reply_with_any_value_in_any_place(tmp_path, path, value):
    reply = json.loads(json.dumps(REPLY))
    (reply[path[0]] if path[1:] else reply)[path[-1]] = value
    (tmp_path / "data").write_text(json.dumps(reply))
    with suppress(InputError):
        read_as_wind(tmp_path / "data")


CONTAINERS = {form: packed("\n".join(price_lines(AUTUMN, range(49))), form) for form in ("zip", "xlsx")}


@settings(max_examples=80)
@given(form=st.sampled_from(list(CONTAINERS)), where=SHARES, new=st.binary(max_size=4), cut=st.booleans())
def test_damaged_bytes_of_an_archive_or_a_workbook(tmp_path, form, where, new, cut):
    content = CONTAINERS[form]
    at = int(where * len(content))
    (tmp_path / "data").write_bytes(content[:at] + new + content[at + len(new) :] * (not cut))
    with suppress(InputError):
        read_as_prices(tmp_path / "data")
