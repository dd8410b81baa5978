import gzip
import io
import tarfile
import zipfile

import openpyxl
import pytest
from input_files import history_of, instants, moments, price_lines

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.scenarios import read_scenarios
from vpp_mpisppy.readers.tables import archive
from vpp_mpisppy.readers.time.clock import UNKNOWN
from vpp_mpisppy.readers.wind import read_wind

TIMES = moments("2024-01-01", 48)


def table(hours=slice(None), header="time,price"):
    return "\n".join(price_lines(TIMES[hours], range(48)[hours], header)).encode()


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compression) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return stream.getvalue()


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for line in table().decode().split("\n"):
        book.active.append(line.split(","))
    book.save(stream)
    return stream.getvalue()


def omie_day(day, plus):
    rows = (f"2024;01;0{day};{hour + 1};0;{24 * (day - 1) + hour + plus};" for hour in range(24))
    return "\n".join(["MARGINALPDBC;", *rows, "*"])


def tarred():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as packed:
        packed.addfile(tarfile.TarInfo("p.csv"))
    return stream.getvalue()


def locked():
    content = bytearray(zipped({"p.csv": table()}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


def saved(tmp_path, content):
    (tmp_path / "download").write_bytes(content)
    return tmp_path / "download"


DOWNLOADS = {
    "gzip": lambda: gzip.compress(table()),
    "one table": lambda: zipped({"a/p.csv": table(), "__MACOSX/a/._p.csv": b"\0", "README.txt": "Hello"}),
    "a workbook": lambda: zipped({"p.xlsx": workbook()}),
    "days in archives": lambda: zipped(
        {"1.zip": zipped({"p.csv": table(slice(24))}), "2.csv.gz": gzip.compress(table(slice(24, 48)))}
    ),
    "versions of a day": lambda: zipped(
        {f"marginalpdbc_2024010{day}.{v}": omie_day(day, 9 * (2 - v)) for day in (1, 2) for v in (1, 2)}
    ),
}


@pytest.mark.parametrize("name", DOWNLOADS)
def test_packed_prices_alone_or_in_a_folder(tmp_path, name):
    for path in (saved(tmp_path, DOWNLOADS[name]()), tmp_path):
        history = history_of(path, zone="Spain")
        assert (history.hours.tolist(), history.prices.tolist()) == (instants(TIMES), list(range(48)))


def test_wind_and_scenarios_come_from_an_archive(tmp_path):
    speeds = table(header="time,wind (m/s)")
    wind = read_wind(saved(tmp_path, zipped({"w.csv": speeds})), Data(), UNKNOWN)
    assert wind.series[0].values.tolist() == list(range(48))
    path = saved(tmp_path, gzip.compress(b"scenario,hour,price\na,1,5\nb,1,7\n"))
    assert len(read_scenarios(path)) == 2
    with pytest.raises(InputError, match=r"holds 2 files: a\.csv, b\.csv\. Unpack it"):
        read_scenarios(saved(tmp_path, zipped({"a.csv": speeds, "b.csv": speeds})))
    wind = read_wind(saved(tmp_path, zipped({"a.csv": speeds, "b.csv": speeds})), Data(), UNKNOWN)
    assert [series.values.tolist() for series in wind.series] == [list(range(48))]


REFUSED = {
    "damaged workbook or archive": lambda: gzip.compress(table())[:-20],
    "damaged workbook": lambda: zipped({"p.csv": table()})[:-20],
    "needs a password": locked,
    "rare way": lambda: zipped({"p.csv": table()}, zipfile.ZIP_BZIP2),
    "no tables, only a.pdf": lambda: zipped({"a.pdf": "x"}),
    "no xlsx workbook": lambda: zipped({"mimetype": "ods", "content.xml": "<x/>"}),
    "tar archive": tarred,
    "within 2 others": lambda: gzip.compress(gzip.compress(gzip.compress(table()))),
    "download/p.csv is empty": lambda: zipped({"p.csv": ""}),
    "download/p.csv, line 49": lambda: zipped({"p.csv": table() + b"x"}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_an_archive_that_cannot_be_read_is_refused_by_name(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        history_of(saved(tmp_path, REFUSED[cause]()))


@pytest.mark.parametrize("name", ["gzip", "days in archives"])
def test_the_size_limit_holds_for_all_that_is_unpacked(tmp_path, monkeypatch, name):
    monkeypatch.setattr(archive, "MAX_FILE_BYTES", len(table()) - 1)
    with pytest.raises(InputError, match="download unpacks to more than the limit"):
        history_of(saved(tmp_path, DOWNLOADS[name]()))
