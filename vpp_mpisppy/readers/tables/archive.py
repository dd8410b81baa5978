"""The files that an option names, with those in its folders and archives. Nothing is written to disk."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from vpp_mpisppy.data_options import FilePath, Tabular, is_pandas
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.tables.grid import CellGrid, grid_of, grids_in
from vpp_mpisppy.readers.text import MAX_FILE_BYTES, read_bytes
from vpp_mpisppy.readers.words import listing, mentions

MAX_FILES = 20_000

_DEEPEST = 2  # a month's archive may hold an archive for each day
_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_NOT_DATA = {".md", ".pdf", ".html", ".png", ".jpg", ".py", ".toml", ".log", ".ini", ".db"}
_OFFICE_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_OMIE_NAME = re.compile(r"(marginalpdbc\w*_\d{8})\.(\d+)", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


@dataclass(frozen=True, eq=False)
class File:
    source: str  # for messages: prices.zip/2024-01-31.csv
    name: str  # without its folders and without .gz
    content: bytes
    grid: CellGrid | None = None  # of a pandas object, which has no content

    def grids(self) -> list[CellGrid]:
        return [self.grid] if self.grid else grids_in(self.content, self.source)


def open_all(given: Mapping[str, Tabular], unnamed: str) -> tuple[list[Path], list[File]]:
    """The paths that were read, and the files in them. `unnamed` names a pandas Series that has no name."""
    paths: list[Path] = []
    for path in (Path(source) for source, one in given.items() if not is_pandas(one)):
        paths += _files_in_folder(path) if path.is_dir() else [path]
        if len(paths) > MAX_FILES:
            raise InputError(f"{path}: over the limit of {MAX_FILES:,} files. Keep only what is needed.")
    paths = list(dict.fromkeys(paths))
    files = _latest_versions([file for path in paths for file in _files_in(path)])
    return paths, files + [only_file(one, source, unnamed) for source, one in given.items() if is_pandas(one)]


def only_file(path: Tabular, source: str = "", unnamed: str = "value") -> File:
    """The two names are for a pandas object."""
    if is_pandas(path):
        return File(source, "", b"", grid_of(path, source, unnamed))
    files = _files_in(path)
    if len(files) > 1:
        names = listing([file.name for file in files], 5)
        raise InputError(f"{path} holds {len(files)} files: {names}. Unpack it, and give the one to read.")
    return files[0]


def _files_in(path: FilePath) -> list[File]:
    """The size limit holds for all that the file unpacks to."""
    return _Unpacker(str(path)).unpack(File(str(path), PurePath(path).name, read_bytes(path)))


def _is_hidden(name: str) -> bool:
    """What a file manager or a spreadsheet leaves beside the user's files."""
    return name.startswith((".", "~$"))


def _is_data(path: PurePath) -> bool:
    return path.suffix.lower() not in _NOT_DATA and not mentions(path.stem, "readme|licen[cs]e")


class _Unpacker:
    """Counts bytes as they come out, since an archive may state any size."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._bytes_left, self._files_left = MAX_FILE_BYTES, MAX_FILES

    def unpack(self, file: File, depth: int = 0) -> list[File]:
        try:
            inner = self._contents(file)
        except _DAMAGE as error:
            raise InputError(
                f"{file.source} is a damaged workbook or archive ({error}). Download or save it again."
            ) from None
        except RuntimeError:
            raise InputError(
                f"{file.source} needs a password, or is compressed in a rare way. Unpack it first."
            ) from None
        if inner is None:
            return [file]
        if depth == _DEEPEST:
            raise InputError(f"{file.source} is an archive within {_DEEPEST} others. Unpack it first.")
        return [each for part in inner for each in self.unpack(part, depth + 1)]

    def _contents(self, file: File) -> list[File] | None:
        """None for a file that is no archive. A workbook is a zip file, but none."""
        if file.content.startswith(_GZIP):
            content = self._read(gzip.GzipFile(fileobj=io.BytesIO(file.content)))
            return [File(file.source, file.name.removesuffix(".gz"), content)]
        if not file.content.startswith(_ZIP):
            return None
        archive = zipfile.ZipFile(io.BytesIO(file.content))
        if not _OFFICE_PARTS.isdisjoint(archive.namelist()):
            return None
        return [
            File(f"{file.source}/{name}", PurePosixPath(name).name, self._read(archive.open(name)))
            for name in _data_in(archive, file.source)
        ]

    def _read(self, stream: gzip.GzipFile | IO[bytes]) -> bytes:
        content = stream.read(self._bytes_left + 1)
        self._bytes_left, self._files_left = self._bytes_left - len(content), self._files_left - 1
        if self._bytes_left < 0 or self._files_left < 0:
            raise InputError(
                f"{self._source} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:g} MB or "
                f"{MAX_FILES:,} files. Keep only what is needed."
            )
        return content


def _data_in(archive: zipfile.ZipFile, source: str) -> list[str]:
    parts = {part.filename: part for part in archive.infolist() if not part.is_dir()}
    names = sorted(name for name in parts if not _is_hidden(PurePosixPath(name).name))
    others = {name for name in names if not _is_data(PurePosixPath(name))}
    shown = listing(sorted(others), 5)
    if len(others) == len(names):
        raise InputError(f"{source} holds no tables{f', only {shown}' * bool(others)}. Download it again.")
    if others:
        log.info(f"{source}: left out {shown}.")
    wanted = [name for name in names if name not in others]
    # These two are unpacked in one piece, so no limit could stop them in time.
    if any(parts[name].compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA) for name in wanted):
        raise NotImplementedError
    return wanted


def _files_in_folder(folder: Path) -> list[Path]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not _is_hidden(entry.name))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    others = {
        entry for entry in entries if entry.is_dir() or entry.suffix.lower() == ".json" or not _is_data(entry)
    }
    names = listing(sorted(entry.name for entry in others), 5)
    if len(others) == len(entries):
        only = f", only {names}" if others else ""
        raise InputError(f"{folder} holds no data files{only}. Give the folder that holds them.")
    if others:
        log.warning(f"{folder}: left out {names}: a folder is read for its tables, without its subfolders.")
    return [entry for entry in entries if entry not in others]


def _latest_versions(files: Sequence[File]) -> list[File]:
    """Without those of OMIE's daily files that a higher version replaces."""
    versions = {file: (m[1].lower(), int(m[2])) for file in files if (m := _OMIE_NAME.fullmatch(file.name))}
    highest = dict(sorted(versions.values()))
    replaced = {file for file, (day, version) in versions.items() if version < highest[day]}
    if replaced:
        log.info(f"Left out for a higher version of the day: {listing(sorted(f.name for f in replaced), 5)}.")
    return [file for file in files if file not in replaced]
