"""The `new-plant` command."""

from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from vpp_mpisppy.cli.parsing import Parser
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.runs.files import write_atomically


def new_plant(arguments: Sequence[str]) -> str:
    parser = Parser("new-plant", {})
    parser.usage = "%(prog)s [FILE]"
    parser.add_argument("file", nargs="?", metavar="FILE", default="plant.toml", help="(default: plant.toml)")
    path = Path(parser.parse_args(arguments).file)
    if path.exists():
        raise InputError(f"{path} exists already. Name another file, or move that one.")
    template = (resources.files("vpp_mpisppy.plant") / "cases" / "template.toml").read_bytes()
    try:
        write_atomically(path, template)
    except RunError as error:  # Its cure speaks of --out.
        cause = getattr(error.__cause__, "strerror", None)
        raise type(error)(f"cannot write {path}: {cause}. Name a file that you can write.") from error
    return f"Wrote {path}. Edit it, then try `vpp-mpisppy saa --plant {path}`.\n"
