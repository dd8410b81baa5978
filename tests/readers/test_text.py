import codecs
import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers import text
from vpp_mpisppy.readers.text import decode, read_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@given(
    lines=st.lists(st.text("abc,; 12ñü€", min_size=1), max_size=5),
    encoding=st.sampled_from([*ENCODINGS, "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
)
def test_any_encoding_and_line_end_gives_the_same_text(lines, encoding, end):
    lines = ["time,price", *lines]
    assert decode(end.join(lines).encode(encoding), "f")[0] == "\n".join(lines)


def test_marks_between_joined_files_and_a_final_control_z_are_dropped():
    assert decode((codecs.BOM_UTF8 + b"a\n") * 2 + b"\x1a", "f")[0] == "a\na\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "is empty"),
        (gzip.compress(b"a,b", mtime=0), "gzip"),
        (b"\x89HDF\r\n", "NetCDF"),
        (b"\xd0\xcf\x11\xe0rest", "Office file"),
        (b"first line\nsecond \x01 line", "line 2 holds the control character 0x01"),
        ("time".encode("utf-16")[:-1], "breaks off"),
    ],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f")


def test_missing_files_folders_and_huge_files_are_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(text.MAX_FILE_BYTES + 1)
    for name, cause in [("none", "no such file"), ("", "is a folder"), ("huge", "limit of 200 MB")]:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
