"""Runs a command. Results go to standard output and all else to standard error, from rank 0 only."""

import contextlib
import io
import logging
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import vpp_mpisppy
from vpp_mpisppy.cli.commands import COMMANDS
from vpp_mpisppy.cli.flags import as_flags
from vpp_mpisppy.cli.new_plant import new_plant
from vpp_mpisppy.cli.parsing import job_arguments, parse
from vpp_mpisppy.cli.startup import import_libraries
from vpp_mpisppy.cli.streams import print_result, usable_streams
from vpp_mpisppy.errors import InputError, log, spelling
from vpp_mpisppy.memory import blaming_sizes, check_room
from vpp_mpisppy.parallel import progress
from vpp_mpisppy.parallel.failure import end_job
from vpp_mpisppy.parallel.launch import check_launch, check_pmix, is_first_rank, limit_threads
from vpp_mpisppy.parallel.signals import stop_on_signals
from vpp_mpisppy.parallel.team import Team


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    limit_threads()
    with usable_streams(), spelling(as_flags):
        try:
            with _speaking(), stop_on_signals(), _blaming_paths(arguments), blaming_sizes():
                text = _run(arguments)
            if is_first_rank():
                print_result(text)
        except (Exception, KeyboardInterrupt) as error:
            end_job(error)


def run_command(command: str) -> None:
    """For `python -m vpp_mpisppy.COMMAND`."""
    main([command, *sys.argv[1:]])


def _run(arguments: Sequence[str]) -> str:
    command, rest = arguments[0] if arguments else "--help", arguments[1:]
    if command == "help" and rest and rest[0] in COMMANDS:
        command, rest = rest[0], ["--help"]
    if command in ("-h", "--help", "help"):
        return _overview()
    if command == "--version":
        return f"vpp-mpisppy {vpp_mpisppy.__version__}\n"
    if command not in COMMANDS:
        check_launch()
        raise InputError(f"{command!r} is not a command. Begin with one of {', '.join(COMMANDS)}.")
    if any(word.startswith("--module-name") for word in rest):
        check_pmix()  # Parsing imports the module, and so starts MPI.
    try:
        with contextlib.redirect_stdout(io.StringIO()) as help_text:
            if command == "new-plant":
                return new_plant(rest)
            given = parse(command, rest)
    except SystemExit as ending:
        if ending.code:
            raise
        return help_text.getvalue()
    except InputError:
        check_launch()  # It starts MPI, so that the ranks can agree on one of them to speak.
        raise
    check_launch()
    # What a user's model prints is no result.
    with contextlib.redirect_stdout(sys.stderr if is_first_rank() else _Nowhere()):
        print(help_text.getvalue(), end="")  # Parsing has imported it.
        common, own = job_arguments(command, given)
        Team.world()  # Before the slow imports, so that a kill during them leaves no shared memory.
        check_room()
        import_libraries()
        return str(getattr(vpp_mpisppy, f"run_{command}")(*common, **own).summary())


@contextlib.contextmanager
def _blaming_paths(arguments: Sequence[str]) -> Iterator[None]:
    """Even asking whether a path exists can fail, as in a folder of somebody else's."""
    try:
        yield
    except OSError as error:
        paths = filter(
            None, (word.partition("=")[2] if word.startswith("--") else word for word in arguments)
        )
        if isinstance(error.filename, str) and any(map(Path(error.filename).is_relative_to, paths)):
            raise InputError(f"{error.filename}: {error.strerror}. Check the path and its rights.") from error
        raise


def _overview() -> str:
    commands = "".join(f"  {name:<10} {command.purpose}\n" for name, command in COMMANDS.items())
    return (
        "usage: vpp-mpisppy COMMAND [options]\n\n"
        "Plan a virtual power plant's week under risk, with confidence bounds.\n\n"
        f"commands:\n{commands}\n"
        "`vpp-mpisppy COMMAND --help` lists a command's options. Each also runs as\n"
        "`python -m vpp_mpisppy.COMMAND`, alone or under `mpiexec -n RANKS`.\n"
    )


class _Nowhere(io.StringIO):
    def write(self, text: str) -> int:
        return len(text)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


@contextlib.contextmanager
def _speaking() -> Iterator[None]:
    handler = progress.LogHandler() if is_first_rank() else logging.NullHandler()
    handler.setFormatter(_Formatter())
    level, propagate = log.level, log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    progress.enable()
    try:
        yield
    finally:
        progress.disable()
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
