"""Finds the three files of an SMPS problem from the folders and files that a user names."""

from pathlib import Path

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.smps.lines import is_header
from vpp_mpisppy.readers.text import decode, read_bytes

_SUFFIXES = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}
# In this order, since a time file may have a ROWS section too.
_SECTIONS = {"time": {"PERIODS"}, "stoch": {"INDEP", "BLOCKS", "SCENARIOS"}, "core": {"ROWS"}}


def find_files(paths: list[Path]) -> list[Path]:
    """The core, time and stoch file."""
    named: dict[str, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(
                f"{path}: no such folder or file. Problem.smps takes a folder with .cor, .tim and .sto files."
            )
        if not path.is_dir() and not named.setdefault(role := _role(path), path).samefile(path):
            raise InputError(
                f"{named[role]} and {path} are both {role} files. Give Problem.smps only one of them."
            )
    stems = {path.stem for path in named.values()}
    return [named.get(role) or _beside(paths, stems, role) for role in _SUFFIXES]


def _role(path: Path) -> str:
    """By its name, or else by its sections: collections have names such as `cargo.sto.16`."""
    for role, suffixes in _SUFFIXES.items():
        if path.suffix.lower() in suffixes:
            return role
    text, _ = decode(read_bytes(path), path)
    headers = {
        words[0].upper() for row in text.splitlines() if (words := row.split()) and is_header(row, words)
    }
    for role, sections in _SECTIONS.items():
        if headers & sections:
            return role
    raise InputError(f"{path} is no core, time or stoch file. Give Problem.smps only those, or their folder.")


def _beside(paths: list[Path], stems: set[str], role: str) -> Path:
    """The file that has the name of a given one, or else the only one in the given paths' folders."""
    suffixes, found = _SUFFIXES[role], []
    folders = {(folder := path if path.is_dir() else path.parent).resolve(): folder for path in paths}
    for folder in folders.values():
        try:
            found += sorted(f for f in folder.iterdir() if f.suffix.lower() in suffixes and f.name[0] != ".")
        except OSError as error:
            raise InputError(f"{folder} cannot be read: {error.strerror}.") from None
    found = [file for file in found if file.suffix.lower() != ".mps"] or found
    found = [file for file in found if file.stem in stems] or found
    if len(found) == 1:
        return found[0]
    holder = " and ".join(map(str, folders.values())) + (" has" if len(folders) == 1 else " have")
    if not found:
        raise InputError(
            f"{holder} no {role} file, whose name would end in {' or '.join(suffixes)}. "
            "If it lies elsewhere or has another name, add its path to Problem.smps."
        )
    names = ", ".join(file.name for file in found[:4])
    example = [str(path) for path in [*paths, found[0]]]
    raise InputError(
        f"{holder} {len(found)} {role} files ({names}). Add the one to use: Problem(smps={example})"
    )
