import csv
import io
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables import grid
from vpp_mpisppy.readers.tables.grid import grids_in
from vpp_mpisppy.readers.tables.layout import table_among
from vpp_mpisppy.readers.tables.numbers import decimal_mark, parse_number


def table(text, decimal=None):
    return table_among(grids_in(text.encode(), "f.csv"), "price", decimal)


def column(cells, separator=";", decimal=None):
    rows = "".join(f'2024-01-{day + 1:02}{separator}"{cell}"\n' for day, cell in enumerate(cells))
    return table(f"time{separator}price\n{rows}", decimal).numbers(1).tolist()


def spell(value, decimal, thousands):
    return f"{value:_.2f}".replace(".", decimal).replace("_", thousands)


MARKS = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")])
CENTS = st.integers(-(10**9), 10**9).map(lambda cents: cents / 100)


@given(
    values=st.lists(CENTS, min_size=3, max_size=12),  # fewer rows cannot be told from dated titles
    marks=MARKS,
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    titles=st.sampled_from([[], [["Prices of a week"], []], [["Exported", "2024-05-01"], ["By", "Ana"], []]]),
    footer=st.sampled_from([[], [["", ""]], [["Total", "12"]], [["Source: the exchange"]]]),
    flipped=st.booleans(),
)
def test_a_table_reads_the_same_however_it_is_saved(
    values, marks, separator, quoting, titles, footer, flipped
):
    rows = [["time", "price"], *([f"2024-01-31 {n:02}:00", spell(v, *marks)] for n, v in enumerate(values))]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, quoting=quoting)
    writer.writerows([*titles, *(row[::-1] if flipped else row for row in rows), *footer])
    read = table(stream.getvalue())
    assert sorted(read.names) == ["price", "time"]
    assert read.numbers(read.names.index("price")).tolist() == values


@given(value=CENTS, marks=MARKS)
def test_a_number_with_decimals_tells_its_own_mark(value, marks):
    text = spell(value, *marks)
    assert parse_number(text, decimal_mark([text])) == value


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.022,27", "1.500", "3"], [1022.27, 1500, 3]),
        (["2,899", "0,757"], [2.899, 0.757]),
        (["−5", "(7)", "9-", "1e2", "12 €", "－１．５"], [-5, -7, -9, 100, 12, -1.5]),
    ],
)
def test_spellings_of_numbers(cells, values):
    assert column(cells) == values


def test_signs_for_no_value_are_not_zero():
    assert all(map(math.isnan, column(["1", "", "-", "n/a", "NaN", "#N/A", "n/e", "2"])[1:-1]))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["950", "1.234"], "line 3.*decimals or thousands.*Data.decimal"),
        (["1,5", "2.5"], "line 3.*decimal mark"),
        (["1", "inf"], "line 3.*not a number"),
        (["1", "1_000"], "line 3.*not a number"),
        (["1", "1e999"], "line 3.*not a number"),
        (["1", "12 ct/kWh"], "unit belongs in the column's name"),
    ],
)
def test_doubtful_numbers_are_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        column(cells)


def test_the_decimal_option_settles_a_doubt():
    assert column(["950", "1.234"], decimal=",") == [950, 1234]
    assert column(["950", "1.234"], decimal=".") == [950, 1.234]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,price\n2024-01-01,28\n2024-01-02,28,5\n", "line 3 has more cells"),
        ('time,price\n2024-01-01,"28\n2024-01-02,29\n', "line 2.*never closed"),
        (
            "time,price\n2024-01-01,1\n2024-01-02,2\ntime,price ct/kWh\n2024-01-03,3\n",
            "line 4: a second table",
        ),
        ("time,price\n", "no rows of data"),
        ("<!DOCTYPE html><p>Log in</p>", "web page"),
        ("PK\x03\x04broken", "damaged workbook"),
    ],
)
def test_broken_tables_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        table(text)


def test_joined_files_and_headers_of_two_rows():
    assert len(table("time,price\n2024-01-01,1\ntime,price\n2024-01-02,2\n")) == 2
    assert table("time,price\n,ct/kWh\n2024-01-01,1\n").names == ["time", "price ct/kWh"]
    assert table(",ES,PT\ntime,price,price\n2024-01-01,1,2\n").names == ["time", "ES price", "PT price"]
    assert table("time,0,1,2\n2024-01-01,5,6,7\n").names == ["time", "0", "1", "2"]


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        table("a,b\n1,2\n3,4\n")


def test_rows_of_a_file_that_a_spreadsheet_saved(tmp_path):
    (tmp_path / "plan.csv").write_bytes('sep=;\r\nname;value\r\n;\r\n"a;b"; 1,5 \r\nc\r\n'.encode("utf-16"))
    assert grids_in((tmp_path / "plan.csv").read_bytes(), "plan.csv")[0].cells.tolist() == [
        ["name", "value"],
        ["a;b", "1,5"],
        ["c", ""],
    ]


def test_a_workbook_gives_the_sheet_that_is_asked_for(tmp_path):
    book = openpyxl.Workbook()
    for name, value in (("wind", 7), ("price", 1.234)):
        sheet = book.create_sheet(name)
        sheet.append(["time", "value"])
        sheet.append(["2024-01-01", value])
    book.save(tmp_path / "b.xlsx")
    grids = grids_in((tmp_path / "b.xlsx").read_bytes(), "b.xlsx")
    assert table_among(grids, "price").numbers(1).tolist() == [1.234]
    with pytest.raises(InputError, match="'wind' and 'price' each hold a table"):
        table_among(grids, "scenario")
