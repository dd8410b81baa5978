import pytest
from mpi_jobs import succeed

from vpp_mpisppy.parallel.team import Team

PRELUDE = """
import sys, time
from mpi4py import MPI
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.parallel.team import Team
team = Team.world()
comm = MPI.COMM_WORLD
"""


def check(ranks, script):
    done = succeed(ranks, "-c", PRELUDE + script + "\nif team.is_root: print('checked')")
    assert (done.stdout, done.stderr) == ("checked\n", "")


@pytest.mark.parametrize("ranks", [1, 4])
def test_collectives_agree_with_mpi4py(ranks):
    check(
        ranks,
        """
assert (team.rank, team.size) == (comm.rank, comm.size)
for length in [0, 1, 10_000, 5_000_000] + [3] * 20:
    mine = bytes([team.rank]) * length
    assert team.broadcast(mine) == comm.bcast(mine)
    assert team.gather(mine) == comm.gather(mine)
half = comm.Split(comm.rank % 2, -comm.rank)
assert Team.of(half).gather(team.rank) == half.gather(comm.rank)
""",
    )


def test_barrier_waits_for_the_last_rank(tmp_path):
    check(
        3,
        f"""
import pathlib
mark = pathlib.Path({str(tmp_path / "arrived")!r})
if team.rank == 2:
    for rank in (0, 1):
        comm.recv(source=rank)
    mark.touch()
else:  # Only a rank that has had to wait lets the last one arrive.
    sleep = time.sleep
    def release_last(seconds):
        time.sleep = sleep
        comm.send(None, 2)
    time.sleep = release_last
team.barrier()
assert mark.exists()
""",
    )


def test_from_root_shares_the_result_or_the_exception():
    check(
        3,
        """
assert team.from_root(lambda: ("rank", team.rank)) == ("rank", 0)

class Odd(Exception):
    def __init__(self, first, second):
        super().__init__(first + second)

def outcome(error):
    def fail():
        raise error
    try:
        team.from_root(fail)
    except BaseException as caught:
        return type(caught), str(caught)

assert outcome(InputError("bad")) == (InputError, "bad")
assert outcome(SystemExit(4)) == (SystemExit, "4")
assert outcome(Odd("not ", "picklable"))[1].endswith("not picklable")
""",
    )


def test_a_waiting_rank_sleeps(tmp_path):
    check(
        2,
        f"""
import pathlib
slept, sleep = pathlib.Path({str(tmp_path / "slept")!r}), time.sleep
if team.is_root:
    while not slept.exists():
        sleep(0.01)
else:
    time.sleep = lambda seconds: slept.touch() if seconds > 0.001 else sleep(seconds)
team.broadcast(None)
""",
    )


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_killed_job_leaves_no_shared_memory_for_its_successor(ranks):
    script = """
import os
from mpi4py import MPI
from vpp_mpisppy.parallel.team import Team
files = [line.split()[5] for line in open("/proc/self/maps") if "/dev/shm/mpich" in line]
Team.world()
assert not any(map(os.path.exists, files))
assert MPI.COMM_WORLD.Dup().allreduce(1) == MPI.COMM_WORLD.size
"""
    assert succeed(ranks, "-c", script).stderr == ""


def test_teams_do_not_use_up_communicators_or_take_a_scripts_messages():
    check(
        2,
        """
assert len({id(Team.world().channel) for _ in range(5000)}) == 1
request = comm.isend("own", 1 - team.rank, tag=1)
assert team.broadcast(team.rank) == 0
assert comm.recv() == "own"
request.wait()
""",
    )


def test_a_script_may_finalize_mpi_itself():
    check(3, "team.barrier()\nif team.rank: MPI.Finalize()")


def test_alone_needs_no_mpi_and_imports_nothing_slow():
    succeed(
        None,
        "-c",
        """
import sys
from vpp_mpisppy.parallel import failure, launch, pool, signals, team
assert pool.run_tasks(team.Team.alone(), [2], lambda task, _: task + 1, label="") == [3]
assert launch.is_first_rank()
assert not {"mpi4py", "numpy", "tqdm"} & set(sys.modules)
""",
    )


def test_alone_is_a_team_of_one():
    team = Team.alone()
    team.barrier()
    assert (team.rank, team.size, team.is_root) == (0, 1, True)
    assert (team.broadcast("a"), team.gather("b"), team.from_root(lambda: "c")) == ("a", ["b"], "c")
