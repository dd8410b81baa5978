"""A user's file as text, however it was saved."""

import codecs
import re
from contextlib import suppress
from itertools import islice
from os import PathLike
from pathlib import Path

from vpp_mpisppy.errors import InputError, log

MAX_FILE_BYTES = 200_000_000

# Which of every four bytes are zero when mostly Latin text is saved in a wide encoding.
_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\xd0\xcf\x11\xe0": "an old-style or password-protected Office file; save it as .xlsx or as text",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"PAR1": "a Parquet file; export the data as CSV",
    b"\x89HDF": "NetCDF or HDF; export one place's series as CSV",
    b"CDF\x01": "NetCDF; export one place's series as CSV",
    b"CDF\x02": "NetCDF; export one place's series as CSV",
    b"GRIB": "GRIB; export one place's series as CSV",
    b"%PDF-": "a PDF; export the data as text",
    b"{\\rtf": "rich text (RTF); save it as plain text",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# A code page is known by words of a header that come out right in it. In any other they are a jumble.
_TELLING_WORDS = {
    "cp932": "年月日|受渡日|日時|日付|時刻|時間|価格|プライス|円/kWh",
    "euc_jp": "年月日|受渡日|日時|日付|時刻|価格|プライス",
    "gb18030": "日期|时间|时刻|价格|电价",
    "cp950": "日期|時間|價格|電價",
    "cp949": "날짜|일자|일시|시간|가격|거래일",
    "cp1251": "(?i)дата|время|цена|ціна|година",
}
_PIECE_BYTES = 65_536
LEGACY = "Windows-1252"


def read_text(path: str | PathLike[str]) -> str:
    """The file's text, with no byte-order mark and with every line ending in a line feed."""
    text, encoding = decode(read_bytes(path), path)
    if encoding == LEGACY:
        warn_of_legacy(text, path)
    return text


def warn_of_legacy(text: str, path: str | PathLike[str]) -> None:
    """Shows a word as it was read, since only the user can tell whether the code page was the right one."""
    odd = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
    example = f", as in {odd[0][:40]!r}" if odd else ""
    log.warning(
        f"{path} is not UTF-8 and was read as {LEGACY}{example}. If names or units look wrong, "
        "save it as UTF-8."
    )


def read_bytes(path: str | PathLike[str]) -> bytes:
    """The content of a file that exists, is not empty and is within the size limit."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder; give a file.")
        _check_size(file.stat().st_size, path)
        with file.open("rb") as stream:
            # In pieces, because a pipe does not tell its size.
            pieces = iter(lambda: stream.read(_PIECE_BYTES), b"")
            content = b"".join(islice(pieces, MAX_FILE_BYTES // _PIECE_BYTES + 1))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    _check_size(len(content), path)
    if not content:
        raise InputError(f"{path} is empty. Save or download it again.")
    return content


def decode(content: bytes, path: str | PathLike[str]) -> tuple[str, str]:
    """The text in `content`, as `read_text` gives it, and the name of its encoding."""
    for signature, kind in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(f"{path} is not plain text: it is {kind}.")
    if content[257:262] == b"ustar" and b"\x00" in content[:257]:
        raise InputError(f"{path} is not plain text: it is a tar archive; unpack it first.")
    text, encoding = _characters(content, path)
    # Joined files carry a mark at each joint; old tools end a file with Ctrl-Z or pad it with zeros.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\r\r" in text:  # line ends that were converted twice
        text = re.sub(r"\r+\n", "\n", text)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path} is not plain text: line {line} holds the control character {ord(control[0]):#04x}. "
            "Save it again as UTF-8 text."
        )
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Save or download it again.")
    return text, encoding


def _check_size(size: int, path: str | PathLike[str]) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_FILE_BYTES / 1e6:g} MB a file. Keep only what is needed."
        )


def _characters(content: bytes, path: str | PathLike[str]) -> tuple[str, str]:
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide), wide
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path} looks like {wide.upper()} text but breaks off at byte {error.start}. "
                "Save it again as UTF-8 text."
            ) from None
    try:
        return content.decode("utf-8"), "utf-8"
    except UnicodeDecodeError:
        for encoding, telling in _TELLING_WORDS.items():
            if re.search(telling, content[:10_000].decode(encoding, errors="replace")):
                with suppress(UnicodeDecodeError):
                    return content.decode(encoding), encoding
        # Code pages agree on digits, separators and plain letters, so a wrong one garbles only words.
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), LEGACY


def _wide_encoding(content: bytes) -> str | None:
    # UTF-32 comes first: its little-endian mark begins with that of UTF-16.
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    lanes = [content[offset:4096:4] for offset in range(4)]
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_BYTES.get((first, second, third, fourth))
