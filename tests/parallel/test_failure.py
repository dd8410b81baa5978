"""In each script the ranks that do not fail would wait for ever, so a test that returns shows no hang."""

import textwrap

import pytest
from mpi_jobs import NO_DEADLINES, run

IMPORTS = f"""{NO_DEADLINES}
import os, sys, time
from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.parallel.pool import run_tasks
from vpp_mpisppy.parallel.team import Team
rank = int(os.environ.get("PMI_RANK", 0))
"""
PRELUDE = IMPORTS + "team = Team.world()\n"
# Where all ranks fail, they agree at once. On a busy machine one could otherwise come too late to count.
ALL_FAIL = "failure._SECONDS_FOR_CLAIMS = 1e3\n"


def run_command(ranks, prelude, script):
    """A command hands its error to `end_job`, where a user's script leaves it uncaught."""
    ending = "except Exception as error:\n    failure.end_job(error)"
    return run(ranks, "-c", f"{prelude}try:\n{textwrap.indent(script, '    ')}\n{ending}")


@pytest.mark.parametrize("failing", [[0], [2], [1, 2], [0, 1, 2]])
def test_bad_input_is_one_line_and_status_2(failing):
    done = run_command(
        3, PRELUDE, f"if rank in {failing}: raise InputError('no such plant')\ntime.sleep(1e6)"
    )
    assert (done.returncode, done.stdout, done.stderr) == (2, "", "error: no such plant\n")


@pytest.mark.parametrize("failing_task", [0, 1, 7])
def test_a_fault_in_a_task_shows_one_traceback(failing_task):
    done = run_command(
        3, PRELUDE, f"run_tasks(team, range(9), lambda k, _: 1 / (k - {failing_task}), label='')"
    )
    assert done.returncode == 1
    assert done.stderr.count("Traceback") == done.stderr.count("ZeroDivisionError") == 1


def test_the_first_failure_is_shown_and_not_its_consequence():
    script = """
from mpi4py import MPI
if rank == 1:
    raise InputError("the cause")
MPI.COMM_WORLD.recv(source=1).missing_attribute
"""
    done = run_command(2, IMPORTS + ALL_FAIL, script)
    assert (done.returncode, done.stderr) == (2, "error: the cause\n")


def test_failures_spread_over_time_are_shown_once():
    done = run_command(4, PRELUDE, "time.sleep(0.3 * (3 - rank))\nraise RunError('late')")
    assert (done.returncode, done.stderr) == (1, "error: late\n")


@pytest.mark.parametrize("failing", [[1], [0, 1, 2]])
def test_a_failure_before_mpi_has_started(failing):
    script = f"if rank in {failing}: raise InputError('early')\nTeam.world().barrier()"
    done = run_command(3, IMPORTS, script)
    assert (done.returncode, done.stderr) == (2, "error: early\n")


@pytest.mark.parametrize("failing", [[0], [1], [0, 1]])
def test_ranks_that_cannot_load_mpi_end_the_job(failing):
    script = f"""
failure._SECONDS_FOR_START = 1e3 if {failing} == [0, 1] else 0.1
if rank in {failing}:
    sys.modules["mpi4py"] = None
Team.world()
"""
    done = run_command(2, IMPORTS, script)
    assert (done.returncode, done.stderr.count("MPI cannot be loaded")) == (1, 1)


def test_the_cause_is_shown_though_the_launcher_is_slow():
    """The launcher stands still until the failed rank has seen that its line is unread."""
    script = """
import signal
launcher = os.getppid()
is_unread = failure._is_unread

def wake_launcher(descriptor):
    if unread := is_unread(descriptor):
        os.kill(launcher, signal.SIGCONT)
    return unread

team.barrier()
if rank == 1:
    failure._is_unread = wake_launcher
    os.kill(launcher, signal.SIGSTOP)
    while open(f"/proc/{launcher}/stat").read().rpartition(")")[2].split()[0] != "T":
        time.sleep(0.001)
    raise InputError("the cause")
time.sleep(1e6)
"""
    done = run_command(2, PRELUDE, script)
    assert (done.returncode, done.stderr) == (2, "error: the cause\n")


def test_a_failure_in_a_job_that_never_starts_mpi():
    script = "failure._SECONDS_FOR_START = 0.1\nif rank == 1: raise InputError('alone')"
    done = run(2, "-c", IMPORTS + script)
    assert done.returncode != 0
    assert done.stderr.count("InputError: alone") == 1


@pytest.mark.parametrize(
    "script",
    [
        "if rank == 1: 1 / 0\nTeam.world()",
        "from mpi4py import MPI\nif rank == 1: 1 / 0\nMPI.COMM_WORLD.barrier()",
        "run_tasks(Team.world(), range(9), lambda k, _: 1 / (k - 1), label='')",
    ],
    ids=["before MPI starts", "others in mpi4py", "in a task"],
)
def test_an_uncaught_exception_goes_to_the_scripts_own_hook_and_ends_the_job(script):
    hook = "sys.excepthook = lambda kind, *_: print(kind.__name__, file=sys.stderr)\n"
    done = run(2, "-c", IMPORTS + hook + script)
    assert (done.returncode, done.stderr) == (1, "ZeroDivisionError\nerror: rank 1 exited with status 1\n")


def test_an_exception_that_a_shell_has_caught_is_no_failure():
    done = run(2, "-c", PRELUDE + "import code\nif rank: code.InteractiveInterpreter().runsource('1 / 0')")
    assert (done.returncode, done.stderr.count("ZeroDivisionError")) == (0, 1)


def test_an_interrupt_of_one_rank_ends_the_job():
    assert run(2, "-c", PRELUDE + "if rank: raise KeyboardInterrupt\ntime.sleep(1e6)").returncode == 130


@pytest.mark.parametrize(
    ("statement", "status", "message"),
    [
        ("if rank == 1: sys.exit(3)", 3, "error: rank 1 exited with status 3\n"),
        ("if rank == 0: sys.exit('no file')", 1, "no file\n"),
        ("sys.exit('no file')", 1, "no file\n"),
        ("sys.exit(4)", 4, ""),
    ],
)
def test_sys_exit_while_others_are_in_mpi4py(statement, status, message):
    imports = IMPORTS if "rank" in statement else IMPORTS + ALL_FAIL
    done = run(3, "-c", imports + f"from mpi4py import MPI\n{statement}\nMPI.COMM_WORLD.barrier()")
    assert (done.returncode, done.stderr) == (status, message)


def test_a_caught_or_successful_exit_is_no_failure():
    script = """
try:
    sys.exit(5)
except SystemExit as error:
    assert error.code == 5
team.barrier()
sys.exit()
"""
    done = run(2, "-c", PRELUDE + script)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("waiting", ["team.barrier()", "run_tasks(team, range(5), leave_or_work, label='')"])
def test_a_rank_that_leaves_quietly_is_named(waiting):
    script = f"""
def leave_or_work(*_):
    if rank == 1:
        sys.exit(0)
if {"barrier" in waiting}:
    leave_or_work()
{waiting}
"""
    done = run_command(3, PRELUDE, script)
    assert done.returncode == 1
    assert done.stderr.count("rank 1 left the program") == 1


def test_the_death_of_a_rank_ends_the_job():
    done = run(3, "-c", PRELUDE + "if rank == 1: os.kill(os.getpid(), 9)\nteam.barrier()")
    assert done.returncode != 0
    assert "signal 9" in done.stdout + done.stderr


def test_a_failed_save_ends_the_job_while_rank_0_is_busy(tmp_path):
    script = """
import pathlib
from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.runs.identity import Identity
store = Checkpoint(pathlib.Path("absent"), Identity({}))
run_tasks(team, [1e6, 0], lambda task, _: time.sleep(task), label="", store=store)
"""
    done = run(2, "-c", PRELUDE + script, cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("error: cannot write absent/")


def test_when_all_ranks_fail_their_exit_handlers_run():
    script = "import atexit\natexit.register(os.write, 1, b'tidied ')\nteam.from_root(lambda: 1 / 0)"
    done = run_command(2, PRELUDE + ALL_FAIL, script)
    assert (done.returncode, done.stdout) == (1, "tidied tidied ")
    assert done.stderr.count("ZeroDivisionError") == 1


def test_outside_mpi_python_reports_as_usual():
    done = run(None, "-c", IMPORTS + "assert sys.exit.__module__ == 'sys'\nraise InputError('bad')")
    assert done.returncode == 1
    assert done.stderr.startswith("Traceback")
    assert done.stderr.endswith("InputError: bad\n")
