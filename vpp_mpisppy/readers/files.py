"""From an option's files, folders and pandas objects to the tables in them."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from vpp_mpisppy.data_options import Tabular, is_pandas
from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.readers.sources import omie
from vpp_mpisppy.readers.tables.archive import MAX_FILES, File, files_in, is_data, is_hidden
from vpp_mpisppy.readers.words import listing


def open_all(given: Mapping[str, Tabular], unnamed: str) -> tuple[list[Path], list[File]]:
    """The paths that were read, and what they hold. `unnamed` names a pandas Series that has no name."""
    paths = list(dict.fromkeys(_paths_under([Path(at) for at, one in given.items() if not is_pandas(one)])))
    files = omie.latest_versions([file for path in paths for file in files_in(path)])
    objects = (files_in(table, source, unnamed) for source, table in given.items() if is_pandas(table))
    return paths, files + [file for each in objects for file in each]


def _paths_under(paths: Sequence[Path]) -> Iterator[Path]:
    count = 0
    for path in paths:
        found = _files_in_folder(path) if path.is_dir() else [path]
        if (count := count + len(found)) > MAX_FILES:
            raise InputError(f"{path}: over the limit of {MAX_FILES:,} files. Keep only what is needed.")
        yield from found


def _files_in_folder(folder: Path) -> list[Path]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not is_hidden(entry.name))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    others = {
        entry for entry in entries if entry.is_dir() or entry.suffix.lower() == ".json" or not is_data(entry)
    }
    names = listing(sorted(entry.name for entry in others), 5)
    if len(others) == len(entries):
        only = f", only {names}" if others else ""
        raise InputError(f"{folder} holds no data files{only}. Give the folder that holds them.")
    if others:
        log.warning(f"{folder}: left out {names}: a folder is read for its tables, without its subfolders.")
    return [entry for entry in entries if entry not in others]
